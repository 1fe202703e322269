function tests = problem_tests
%PROBLEM_TESTS Each method and class of problem, reached through the mex function.

tests = {@hard_case; @sphere_with_convex_objective; @bordered_with_hints; @direct; @general_constraint; ...
    @halfspace; @equalities; @local_minimizer; @border_eigenvalues};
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
