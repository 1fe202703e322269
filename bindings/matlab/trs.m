function varargout = trs(varargin)
%TRS Global minimiser of a quadratic under a quadratic constraint.
%   X = TRS(H, G, RADIUS) minimises G'*X + X'*H*X/2 subject to
%   NORM(X) <= RADIUS. H is symmetric and may be indefinite: a full or sparse
%   matrix, or a function handle for which H(V) is H*V. All data is real double.
%
%   [X, INFO] = TRS(H, G, RADIUS, OPTIONS) takes a struct of options, and says
%   what X is worth. X is [] if there is no feasible point to give. Without
%   INFO, a status other than 'ok' or 'stopped' raises the warning trs:status.
%
%   [X, INFO, SOLVER] = TRS(H, G, RADIUS, OPTIONS, SOLVER) keeps the solver
%   between calls; start with SOLVER = []. Pass [] for an H, G or RADIUS that
%   has not changed; options stay until they are given again. A new radius
%   costs next to no products, and a sparse H with the pattern of the last one
%   reuses its analysis. New bounds, given with the same B, reuse the work of
%   earlier solves. Clearing the last copy of SOLVER frees it.
%
%   TRS(A, B, RADIUS, STRUCT('least_squares', TRUE)) minimises
%   NORM(A*X - B)^2/2 in place of the quadratic. A is a full or sparse matrix
%   of any shape, or {APPLY, APPLY_TRANSPOSE, N}: function handles for A*V and
%   A'*U, and the number of columns. A kept SOLVER takes a new B with A = [].
%
%   Fields of OPTIONS that state the problem ([] is the same as none):
%     M, M_inverse    the norm SQRT(X'*M*X); either is enough; each as H
%     sphere          true: the norm of X equals RADIUS
%     B, b,           lower <= X'*B*X/2 + b'*X <= upper in place of the ball,
%       lower, upper    with RADIUS = []; B as H, and may be indefinite
%     weight, power   add weight/power * NORM(X)^power to the objective in
%                     place of the ball, with RADIUS = []; power is at least 2
%     least_squares   true: the first two arguments are A and B, as above
%     misfit          with least_squares and RADIUS = []: the X of least norm
%                     with NORM(A*X - B) <= misfit
%     normal, offset  also normal'*X <= offset
%     Aeq, beq        also Aeq*X = beq, with a ball, a sphere or B; a sparse
%                     Aeq may have thousands of rows
%     local           true: the local, non-global minimiser
%     triangle        'lower' or 'upper': read only that part of each matrix
%     symmetrize      true: average each matrix with its transpose
%
%   Fields that steer the solve:
%     preconditioner  approximates INV(H + multiplier*M); as H
%     start           a guess at X
%     monitor         STOP = monitor(PROGRESS), called at each iteration
%     log             true prints a line an iteration; a handle is given each
%     tolerance       on the relative residual of stationarity (1e-8)
%     method          'auto', 'lanczos', 'bordered', 'direct' or 'parametric'
%     certify         'auto', 'always' or 'never': check global optimality
%     certify_below   check only if NORM(G) is at most this (Inf)
%     curvature_tolerance
%                     in a ball or sphere of finite RADIUS, curvature above
%                     minus this counts as none (0)
%     miss_probability
%                     bounds the chance that a check by products passes a
%                     wrong point; from 1e-12 to 0.5 (1e-4)
%     remember        true: a kept SOLVER learns a preconditioner from the
%                     products with each H, for the next. It changes the speed
%                     over a plain ball or sphere, and never the problem (false)
%     analyze         true: also find the case and all the minimisers (false)
%     max_products, max_vectors, time_limit, threads, seed, and every other
%     option of the library, by its name. An unknown name lists them all.
%
%   The main fields of INFO:
%     status          'ok', 'limit', 'stopped', 'inaccurate' or 'uncertified'
%                     with a feasible X; 'infeasible', 'unbounded',
%                     'unattained', 'no_local_minimizer' or 'undecided' without
%     message         the cause of any status but 'ok'
%     certified       true if X was checked to be a global minimiser
%     kind            'interior', 'boundary', 'hard case' or 'local'
%     objective       G'*X + X'*H*X/2; no feasible point is below lower_bound
%     multiplier      (H + multiplier*M)*X = -G for a ball or sphere
%     products        the number of products with H, or with A
%     misfit          NORM(A*X - B) in least squares; the least that any X has,
%                     if the status is 'infeasible'
%
%   The main fields of INFO that the option analyze fills:
%     problem_case    'easy', 'hard 1' or 'hard 2'; '' if it is not known
%     definite_lower, H + S*M, or H + S*B, is positive semidefinite for S from
%       definite_upper  the one to the other
%     least_norm,     least_norm + null_directions*W is a minimiser for each W
%       null_directions that makes it meet the constraint as X does
%     has_all_minimizers
%                     true if those are known to be all the minimisers
%
%   Inside an outer loop, such as a trust-region Newton method:
%     - Keep one SOLVER, and give it H and G at each new point.
%     - Set tolerance at each step, for instance to MIN(0.5, SQRT(NORM(G))).
%     - Set certify_below to the loop's tolerance on NORM(G).
%     - Set curvature_tolerance to about half of the negative curvature that
%       the loop would accept at a minimiser.
%     - Set remember if a product costs more than about 10 ns for each
%       unknown, or the variables are badly scaled.
%     - At a small gradient, solve once more or call TRS_CHECK_CURVATURE, so
%       that the loop never ends at a saddle point.
%   trs_example.m is such a loop.
%
%   TRS('version') is the library's version.
%
%   Example:
%     n = 1000;
%     H = spdiags(ones(n, 1) * [-1 1 -1], -1:1, n, n);
%     [x, info] = trs(@(v) H * v, ones(n, 1), 10, struct('tolerance', 1e-10))
%
%   See also TRS_CHECK_CURVATURE, TRS_MINIMIZE_BATCH, TRS_BORDER_EIGENVALUES,
%   TRS_MANOPT, TRS_LSTRS, TRS_BUILD.

error('trs:notBuilt', 'This is only the help of trs: run trs_build, and put its result first on the path.');
end
