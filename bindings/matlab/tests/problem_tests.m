function tests = problem_tests
%PROBLEM_TESTS Each method and class of problem, reached through the mex function.

tests = {@hard_case; @sphere_with_convex_objective; @bordered_with_hints; @direct; @regularization; @general_constraint; ...
    @halfspace; @equalities; @many_sparse_equalities; @general_constraint_with_equalities; @new_bounds; ...
    @another_constraint_matrix; @parametric; @analysis; @duality_gap; @local_minimizer; @border_eigenvalues};
end

function hard_case
H = diag([-2, linspace(-1, 1, 199)]);
g = [0; ones(199, 1) / 200];
[x, info] = trs(@(v) H * v, g, 5);
assert_optimal(x, info, H, g, 5);
assert(strcmp(info.kind, 'hard case') && info.lower_bound <= info.objective);
end

function sphere_with_convex_objective
[~, inside] = trs(diag([1 2]), [0.1; 0.1], 1);
[x, info] = trs(diag([1 2]), [0.1; 0.1], 1, struct('sphere', true));
assert_optimal(x, info, diag([1 2]), [0.1; 0.1], 1);
assert(strcmp(inside.kind, 'interior') && info.multiplier < 0);
end

function bordered_with_hints
[H, g, radius] = test_problem;
shifted = H + 5 * speye(200);
[x, info] = trs(H, g, radius, struct('method', 'bordered', 'preconditioner', @(v) shifted \ v, 'start', -g));
assert_optimal(x, info, H, g, radius);
assert(strcmp(info.method, 'bordered') && info.preconditioner_products > 0);
end

function direct
[H, g, radius] = test_problem;
[x, info] = trs(H, g, radius, struct('method', 'direct'));
assert_optimal(x, info, H, g, radius);
assert(strcmp(info.method, 'direct') && info.factorizations > 0);
assert_raises('trs:unsupported', 'direct', @() trs(@(v) H * v, g, radius, struct('method', 'direct')));
end

function regularization
[H, g, radius] = test_problem;
[x, info, solver] = trs(@(v) H * v, g, [], struct('weight', 0.5, 'power', 3));
assert(info.certified && norm(H * x + norm(x) / 2 * x + g) < 1e-7 * norm(g) && norm(x) / 2 >= -min(eig(H)));
assert(abs(g' * x + x' * H * x / 2 + norm(x)^3 / 6 - info.objective) < 1e-9 && isnan(info.misfit));
assert(norm(trs([], [], [], [], solver) - x) < 1e-7);
[x, warm] = trs([], [], [], struct('weight', 2, 'power', 3), solver);
assert(norm(H * x + 2 * norm(x) * x + g) < 1e-7 * norm(g) && warm.products < info.products / 2);
[x, info] = trs([], [], [], struct('weight', 0.5, 'power', 2), solver);
assert(isempty(x) && strcmp(info.status, 'unbounded'));
[x, info] = trs([], [], radius, [], solver);
assert_optimal(x, info, H, g, radius);
assert_raises('trs:argument', 'options.weight needs options.power', @() trs(H, g, [], struct('weight', 1)));
assert_raises('trs:argument', 'options.weight replaces', @() trs(H, g, 1, struct('weight', 1, 'power', 3)));
assert_raises('trs:argument', 'give one', @() trs(H, g, [], struct('weight', 1, 'power', 3, 'B', H)));
assert_raises('trs:argument', 'power', @() trs(H, g, [], struct('weight', 1, 'power', 1)));
end

function general_constraint
B = [0 2; 2 0];
g = [-1; -2];
b = [0.3; -0.1];
for form = {B, sparse(B), @(v) B * v}
    [x, info] = trs(eye(2), g, [], struct('B', form{1}, 'b', b, 'lower', -1, 'upper', 0.5));
    assert(strcmp(info.status, 'ok') && abs(x' * B * x / 2 + b' * x - 0.5) < 1e-10);
    assert(norm(x + g + info.multiplier * (B * x + b)) < 1e-7 && info.multiplier > 0 && info.multiplier <= 0.5);
end
[x, info, solver] = trs(eye(2), g, [], struct('B', eye(2), 'upper', -1));
assert(isempty(x) && strcmp(info.status, 'infeasible'));
[~, info] = trs([], -g, [], [], solver);
assert(strcmp(info.status, 'infeasible'));
[x, info] = trs([], g, 1, [], solver);
assert_optimal(x, info, eye(2), g, 1);
end

function halfspace
[H, g, radius] = test_problem;
[x, info, solver] = trs(H, g, radius, struct('normal', ones(200, 1), 'offset', -20));
assert(strcmp(info.status, 'ok') && abs(sum(x) + 20) < 1e-9 && info.strong_duality);
assert(norm(H * x + g + info.multiplier * x + info.halfspace_multiplier) < 1e-6);
[x, info] = trs([], [], [], struct('normal', []), solver);
assert_optimal(x, info, H, g, radius);
end

function equalities
[H, g, radius] = test_problem;
A = [ones(1, 200); (1:200) / 200];
for form = {A, sparse(A)}
    [x, info, solver] = trs(H, g, radius, struct('Aeq', form{1}, 'beq', [1; 2]));
    assert(strcmp(info.status, 'ok') && norm(A * x - [1; 2]) < 1e-9);
    assert(norm(H * x + g + info.multiplier * x + A' * info.equality_multipliers) < 1e-6);
end
for none = {struct('Aeq', []), struct('Aeq', zeros(0, 200), 'beq', [])}
    [x, info] = trs([], [], [], none{1}, solver);
    assert_optimal(x, info, H, g, radius);
end
end

function many_sparse_equalities
% As a full matrix, A would take 160 GB. It ties the unknowns together in pairs.
n = 200000;
[H, g, radius] = test_problem(n);
A = sparse([1:n / 2, 1:n / 2], [1:2:n, 2:2:n], [ones(1, n / 2), -2 * ones(1, n / 2)]);
c = cos(1:n / 2)' / 1000;
[x, info] = trs(H, g, radius, struct('Aeq', A, 'beq', c));
assert(strcmp(info.status, 'ok') && norm(A * x - c) < 1e-10 && abs(norm(x) - radius) < 1e-10);
% No eigenvalue of H is below -1.
assert(norm(H * x + g + info.multiplier * x + A' * info.equality_multipliers) < 1e-7 * norm(g) && info.multiplier > 1);

[H, g, radius] = test_problem;
[x, info, solver] = trs(H, g, radius, struct('Aeq', sparse(1, 200), 'beq', 0));
assert_optimal(x, info, H, g, radius);
with = @(A, c) @() trs([], [], [], struct('Aeq', A, 'beq', c), solver);
assert_raises('trs:size', 'options.Aeq is 1-by-199', with(sparse(1, 199), 0));
assert_raises('trs:size', 'options.beq', with(speye(2, 200), 0));
assert_raises('trs:class', 'logical', with(speye(1, 200) > 0, 0));
assert_raises('trs:complex', 'options.Aeq', with(1i * speye(1, 200), 0));
assert_raises('trs:notFinite', 'A', with(sparse(1, 3, NaN, 1, 200), 0));
[x, info] = trs([], [], [], [], solver);
assert_optimal(x, info, H, g, radius);
end

function general_constraint_with_equalities
[H, g] = test_problem;
H = H + spdiags([zeros(199, 1); 50], 0, 200, 200);
B = spdiags([ones(199, 1); -1], 0, 200, 200);
A = [ones(1, 200); (1:200) / 200];
Z = null(A);
for form = {A, sparse(A)}
    [x, info] = trs(H, g, [], struct('B', B, 'lower', 1, 'upper', 4, 'Aeq', form{1}, 'beq', [1; 2]));
    assert(strcmp(info.status, 'ok') && norm(A * x - [1; 2]) < 1e-9 && abs(x' * B * x / 2 - 4) < 1e-9);
    shifted = H + info.multiplier * B;
    assert(norm(shifted * x + g + A' * info.equality_multipliers) < 1e-6 && info.multiplier > 0);
    reduced = Z' * shifted * Z;
    assert(min(eig(reduced + reduced')) > -1e-7);
end
end

function new_bounds
[H, g, radius] = test_problem;
B = spdiags(linspace(1, 2, 200)', 0, 200, 200);
for form = {B, full(B), @(v) B * v}
    options = struct('B', form{1}, 'upper', 1.001 * radius^2 / 2, 'method', 'bordered');
    [~, ~, solver] = trs(H, g, [], options);
    options.upper = radius^2 / 2;
    [x, warm] = trs([], [], [], options, solver);
    assert_optimal(x, warm, H, g, radius, B);
    [~, cold] = trs(H, g, [], options);
    assert(warm.products < 0.75 * cold.products);
end
end

function another_constraint_matrix
% One solver takes each B in turn, and must never mistake it for the one before.
[H, g, radius] = test_problem;
B = spdiags(ones(200, 1) * [0.2 1 0.2], -1:1, 200, 200);
C = B + sparse(7, 7, 1, 200, 200);
forms = {B, C, full(C), full(B), @(v) B * v, @(v) C * v, B};
matrices = {B, C, C, B, B, C, B};
general = @(form) struct('B', form, 'upper', radius^2 / 2, 'method', 'bordered');
[~, ~, solver] = trs(H, g, radius);
for k = 1:numel(forms)
    [x, info] = trs([], [], [], general(forms{k}), solver);
    assert_optimal(x, info, H, g, radius, matrices{k});
end
[x, info] = trs([], [], radius, [], solver);
assert_optimal(x, info, H, g, radius);
[x, info] = trs([], [], [], general(B), solver);
assert_optimal(x, info, H, g, radius, B);

% The same array is another matrix when another triangle is read.
options = general(tril(B) + 2 * triu(B, 1));
options.triangle = 'lower';
[x, info] = trs([], [], [], options, solver);
assert_optimal(x, info, H, g, radius, B);
options.triangle = 'upper';
[x, info] = trs([], [], [], options, solver);
assert_optimal(x, info, H, g, radius, 2 * B - speye(200));
end

function parametric
[H, g, radius] = test_problem;
[x, info] = trs(@(v) H * v, g, radius, struct('method', 'parametric'));
assert_optimal(x, info, H, g, radius);
assert(strcmp(info.method, 'parametric') && abs(min(eig([info.t g'; g full(H)])) + info.multiplier) < 1e-7);

% Each monitor stops the solve once it sees what it expects.
is_near = @(progress) abs(progress.k - 2 * info.objective) < 1 && isfinite(progress.t);
[~, stopped] = trs(@(v) H * v, g, radius, struct('method', 'parametric', 'monitor', is_near));
assert(strcmp(stopped.interruption, 'monitor'));
[~, stopped] = trs(@(v) H * v, g, radius, struct('monitor', @(progress) isnan(progress.t) && isnan(progress.k)));
assert(strcmp(stopped.interruption, 'monitor'));
end

function analysis
% The minimisers form the circle on which x(3) = -1.
H = diag([-2 -2 1]);
g = [0; 0; 3];
[~, info, solver] = trs(H, g, 2);
assert(isempty(info.problem_case) && isnan(info.definite_lower) && ~info.has_all_minimizers);
assert(isequal(info.least_norm, []) && isequal(info.null_directions, []));
[~, info] = trs([], [], [], struct('analyze', true), solver);
assert(strcmp(info.problem_case, 'hard 2') && info.has_all_minimizers && isequal(size(info.null_directions), [3 2]));
assert(abs(info.definite_lower - 2) < 1e-9 && info.definite_upper == Inf && norm(info.least_norm - [0; 0; -1]) < 1e-7);
step = sqrt(4 - norm(info.least_norm)^2) * [0.6; -0.8];
assert_optimal(info.least_norm + info.null_directions * step, info, H, g, 2);
[x, info] = trs([], [], 0.5, [], solver);
assert(strcmp(info.problem_case, 'hard 1') && isequal(info.least_norm, x));
assert(isequal(size(info.null_directions), [3 0]));
[~, info] = trs([], [], 2, struct('max_null_directions', 1), solver);
assert(size(info.null_directions, 2) == 1 && ~info.has_all_minimizers);

% diag([-1 3]) + s * diag([1 -1]) is positive definite for s between 1 and 3.
[~, info] = trs(diag([-1 3]), [1; 1], [], struct('B', diag([1 -1]), 'upper', 1, 'analyze', true));
assert(strcmp(info.problem_case, 'easy') && norm([info.definite_lower, info.definite_upper] - [1 3]) < 1e-8);
assert(info.definite_shift > 1 && info.definite_shift < 3);
end

function duality_gap
% -x^2 + x/2 over 0 <= x <= 1 is least at 1, where it is -1/2. The Lagrangian dual reaches only -1.
[x, info] = trs(-2, 0.5, 1, struct('normal', -1, 'offset', 0, 'analyze', true));
assert(abs(x - 1) < 1e-12 && ~info.strong_duality && abs(info.duality_gap - 0.5) < 1e-9 && isempty(info.least_norm));
end

function local_minimizer
% -x1^2 + x2^2/2 + x1/2 over the unit disc is least at (-1, 0), and has a local minimiser at (1, 0).
[x, info] = trs(@(v) [-2; 1] .* v, [0.5; 0], 1, struct('local', true));
assert(strcmp(info.kind, 'local') && norm(x - [1; 0]) < 1e-8);
[x, info] = trs(diag([-2 1]), [5; 0], 1, struct('local', true));
assert(isempty(x) && strcmp(info.status, 'no_local_minimizer'));
end

function border_eigenvalues
% Example 4.1 of Stern and Wolkowicz (1995).
B = diag([1 2]);
u = [1; 1];
v = [1; -1];
[lambda, thresholds, critical_points] = trs_border_eigenvalues(B, u, v, -3);
assert(isreal(lambda) && norm(lambda - sort(eig([B u; v' -3]))) < 1e-12);
assert(norm([thresholds; critical_points] - [-2.4844; 3.4844; 1.5310; 2.8832], Inf) < 1e-4);
lambda = trs_border_eigenvalues(sparse(B), u, v, 0);
assert(~isreal(lambda) && norm(poly(lambda) - poly([B u; v' 0])) < 1e-10);
assert_raises('trs:size', 'v is 1-by-1', @() trs_border_eigenvalues(B, u, 1, 0));
end
