c     dgqt from Fortran 77, on a hard case: b has no part along the
c     direction of negative curvature.
      program hard
      integer n
      parameter (n = 2)
      integer info, iter
      double precision a(n,n), b(n), par, f, x(n), z(n), wa1(n), wa2(n)
      external dgqt
      data a /-2d0, 0d0, 0d0, 1d0/, b /0d0, 3d0/, par /0d0/

      call dgqt(n, a, n, b, 2d0, 1d-6, 0d0, 50, par, f, x, info, iter,
     +          z, wa1, wa2)
      write (*,*) 'info', info, ', objective', f, ', multiplier', par
      if (info .ne. 1 .or. abs(f + 5.5d0) .gt. 1d-5) stop 1
      end
