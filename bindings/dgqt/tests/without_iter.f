c     A Fortran 77 caller whose dgqt has no argument iter, so that z is
c     in its place. Only z(1) may change, even with one unknown.
      program noiter
      double precision a(1,1), b(1), x(1), work(4), par, f
      integer i, info
      external dgqt
      data a /-2d0/, b /1d0/, par /0d0/, work /4*7d0/

      call dgqt(1, a, 1, b, 3d0, 1d-6, 0d0, 10, par, f, x, info,
     +          work(1), work(3), work(4))
      if (info .ne. 1) stop 1
      if (abs(x(1) + 3d0) + abs(f + 12d0) .gt. 1d-7) stop 2
      if (abs(par - 7d0/3d0) .gt. 1d-7) stop 3
      do 10 i = 2, 4
         if (abs(work(i) - 7d0) .gt. 0d0) stop 4
   10 continue

c     With no unknowns, z has no entries.
      work(1) = 0.1d0
      call dgqt(0, a, 1, b, 3d0, 1d-6, 0d0, 10, par, f, x, info,
     +          work(1), work(3), work(4))
      if (info .ne. 1 .or. abs(work(1) - 0.1d0) .gt. 0d0) stop 5
      end
