c     A Fortran 77 caller whose dgqt has the argument iter. It is built
c     to trap invalid operations, and passes its constants read-only.
      program withit
      integer lda, nmax
      parameter (lda = 32, nmax = 30)
      double precision a(lda,nmax), b(nmax), x(nmax), z(nmax)
      double precision wa1(nmax), wa2(nmax), rtol(3), par, f
      integer i, j, k, n, info, iter, want(3)
      external dgqt
      data rtol /1d-3, 1d-10, 0d0/, want /1, 1, 3/

c     A = I - 3 e e'/n has the eigenvalue -2 along e = (1, ..., 1), and
c     b is orthogonal to e with norm 3: a hard case.
      do 40 n = 2, nmax, 14
         do 30 k = 1, 3
            do 20 j = 1, n
               do 10 i = 1, lda
                  a(i,j) = 1d300
                  if (i .le. j) a(i,j) = -3d0/n
   10          continue
               a(j,j) = a(j,j) + 1d0
               b(j) = (-1)**j*3d0/sqrt(dble(n))
   20       continue
            par = 0d0
            call dgqt(n, a, lda, b, 2d0, rtol(k), 0d0, 10, par, f, x,
     +                info, iter, z, wa1, wa2)
            if (info .ne. want(k) .or. iter .ne. 1) stop 1
            if (abs(f + 5.5d0) .gt. 1d-7) stop 2
            if (abs(par - 2d0) .gt. 1d-6) stop 3
            if (abs(x(1) - x(2) - 2d0/sqrt(dble(n))) .gt. 1d-6) stop 4
            if (abs(a(n,1) - a(1,n)) .gt. 0d0) stop 5
            if (a(n+1,1) .lt. 1d300) stop 6
   30    continue
   40 continue
      end
