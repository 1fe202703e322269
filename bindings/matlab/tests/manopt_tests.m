function tests = manopt_tests
%MANOPT_TESTS trs_manopt, with the stand-in for Manopt in the folder manopt.

tests = {@each_form_of_tangent_vector; @manifolds_without_usable_columns; @a_saddle_point_is_left; ...
    @normal_directions_have_no_say; @a_step_is_the_global_minimiser; @a_preconditioner_sets_the_norm; ...
    @approximate_hessians; @a_rejected_step_reuses_work; @manopt_options; @the_solver_goes_with_the_store};
end

function n = large
% Beyond the size at which trs forms the whole matrix, so that its checks of curvature take a random probe.
n = 150;
end

function [A, B, start] = pencil(n)
if nargin == 0
    n = 20;
end
A = full(test_problem(n)) + diag(1:n) / 4;
B = diag(1 + 4 * (1:n) / n);
start = sin((1:n)'.^2);
end

function x = unit(x, B)
x = x / sqrt(real(x' * B * x));
end

function options = plain(varargin)
options = struct('subproblemsolver', @trs_manopt, varargin{:});
end

function info = assert_minimises(problem, A, B, start, options)
[x, info] = stand_in_loop(problem, unit(start, B), options);
assert(problem.M.norm(x, problem.grad(x)) <= 1e-6 && problem.cost(x) - min(real(eig(A, B))) < 1e-9);
end

function output = one_step(problem, x, Delta, options, storedb)
if nargin < 5
    storedb = stand_in_store;
end
input = struct('x', x, 'fgradx', {problem.grad(x)}, 'Delta', Delta, 'accept', true);
output = trs_manopt(problem, input, options, storedb, 'z0');
end

function each_form_of_tangent_vector
[A, B, start] = pencil;
hermitian = A + 1i * (triu(A, 1) - tril(A, -1)) / 2;
forms = {
    A, @(v) v, @(u) u
    A, @(v) struct('top', v(1:5), 'rest', v(6:end)), @(u) [u.top; u.rest]
    A, @(v) {v(1:5), v(6:end)}, @(u) vertcat(u{:})
    hermitian, @(v) v, @(u) u};
for metric = {eye(20), B}
    for k = 1:size(forms, 1)
        info = assert_minimises(rayleigh_problem(forms{k, 1}, metric{1}, forms{k, 2:3}), forms{k, 1}, metric{1}, ...
            start, trs_manopt);
        assert(strcmp(info(end).curvature, 'ok') && numel(info) < 25);
    end
end
end

function manifolds_without_usable_columns
[A, ~, start] = pencil(large);
problem = rayleigh_problem(A, eye(large));
broken = problem;
broken.M.mat = @(x, v) error('not implemented');
bare = problem;
bare.M = rmfield(problem.M, {'vec', 'mat', 'vecmatareisometries'});
assert_minimises(broken, A, eye(large), start, trs_manopt);
assert_minimises(bare, A, eye(large), start, trs_manopt);
bare.M.randvec = bare.M.zerovec;
assert_raises('trs:manifold', 'M.randvec', @() stand_in_loop(bare, unit(start, eye(large)), trs_manopt));
end

function a_saddle_point_is_left
[A, B] = pencil(large);
for metric = {eye(large), B}
    [V, ~] = eig(A, metric{1});
    problem = rayleigh_problem(A, metric{1});
    saddle = unit(V(:, 2), metric{1});
    assert(isequal(stand_in_loop(problem, saddle, plain), saddle));
    info = assert_minimises(problem, A, metric{1}, saddle, trs_manopt);
    assert(strcmp(info(2).curvature, 'negative_curvature'));
end
% Here the gradient is exactly 0.
assert_minimises(rayleigh_problem(diag(1:5), eye(5)), diag(1:5), eye(5), [0; 0; 0; 0; 1], trs_manopt);
end

function normal_directions_have_no_say
[A, B] = pencil(large);
for metric = {eye(large), B}
    [V, ~] = eig(A, metric{1});
    problem = rayleigh_problem(A, metric{1});
    x = unit(V(:, 1), metric{1});
    assert(problem.M.inner(x, x, problem.hess(x, x)) < -100);
    output = one_step(problem, x, 1, trs_manopt);
    assert(strcmp(output.stats.curvature, 'ok') && ~any(output.eta) && output.stats.hessvecevals > 0);
    assert(output.stats.hessvecevals < large - 1, 'the check took no probe');
    output = one_step(problem, x, 1, plain);
    assert(~output.limitedbyTR && norm(output.eta) < 1e-10 && output.stats.hessvecevals > 0);
end
end

function assert_global(problem, x, B, Delta, P_inverse, eta)
% Z is a basis of the tangent space, orthonormal in the metric, in which the norm of the region has this matrix.
Z = null(x' * B);
Z = Z / chol(Z' * B * Z);
H = Z' * B * cell2mat(cellfun(@(z) problem.hess(x, z), num2cell(Z, 1), 'UniformOutput', false));
g = Z' * B * problem.grad(x);
N = P_inverse(Z);
y = Z' * B * eta;
multiplier = -y' * (H * y + g) / Delta^2;
assert(norm(Z * y - eta) < 1e-12 && abs(sqrt(y' * N * y) - Delta) < 1e-8 * Delta && multiplier > 0);
assert(norm(H * y + multiplier * N * y + g) < 1e-7 * norm(g) && min(real(eig(H + multiplier * N))) > -1e-7);
end

function a_step_is_the_global_minimiser
[A, B, start] = pencil;
for metric = {eye(20), B}
    problem = rayleigh_problem(A, metric{1});
    x = unit(start, metric{1});
    output = one_step(problem, x, 2, plain('kappa', 1e-10));
    assert(output.limitedbyTR && ~output.numericaltrouble);
    assert_global(problem, x, metric{1}, 2, @(Z) eye(19), output.eta);
end
end

function a_preconditioner_sets_the_norm
[A, B, start] = pencil;
weights = logspace(0, 4, 20)';
A = A + diag(weights);
for metric = {eye(20), B}
    problem = rayleigh_problem(A, metric{1});
    without = assert_minimises(problem, A, metric{1}, start, plain);
    problem.precon = @(x, u) problem.M.tangent(x, u ./ weights);
    with = assert_minimises(problem, A, metric{1}, start, plain);
    assert(sum([with.hessvecevals]) < sum([without.hessvecevals]) / 2);
    assert_minimises(problem, A, metric{1}, start, trs_manopt);
    x = unit(start, metric{1});
    output = one_step(problem, x, 2, plain('kappa', 1e-10));
    assert_global(problem, x, metric{1}, 2, @(Z) inv(Z' * metric{1} * diag(1 ./ weights) * Z), output.eta);
end
end

function approximate_hessians
[A, B, start] = pencil;
for metric = {eye(20), B}
    exact = rayleigh_problem(A, metric{1});
    M = exact.M;
    differences = rmfield(exact, 'hess');
    differences.approxhess = @(x, u) M.tangent(x, exact.grad(M.retr(x, 1e-4 * u / M.norm(x, u))) - exact.grad(x)) * ...
        M.norm(x, u) / 1e-4;
    assert_minimises(differences, A, metric{1}, start, trs_manopt);
    lopsided = exact;
    lopsided.hess = @(x, u) exact.hess(x, u) + M.tangent(x, circshift(u, 1)) / 50;
    lopsided.is_inexact = true;
    assert_minimises(lopsided, A, metric{1}, start, trs_manopt);
end
end

function a_rejected_step_reuses_work
[A, B, start] = pencil;
for metric = {eye(20), B}
    problem = rayleigh_problem(A, metric{1});
    x = unit(start, metric{1});
    for remember = [true, false]
        options = plain('kappa', 1e-10, 'trs', struct('remember', remember));
        storedb = stand_in_store;
        one_step(problem, x, 2, options, storedb);
        again = one_step(problem, x, 0.5, options, storedb);
        afresh = one_step(problem, x, 0.5, options);
        assert_global(problem, x, metric{1}, 0.5, @(Z) eye(19), again.eta);
        % With remember the solver keeps a restarted subspace, and without it the whole Lanczos basis.
        assert(again.stats.hessvecevals < afresh.stats.hessvecevals && (remember || again.stats.hessvecevals == 0));
    end
end
end

function manopt_options
[A, ~, start] = pencil;
problem = rayleigh_problem(A, eye(20));
x = unit(start, eye(20));
output = one_step(problem, x, 2, plain('kappa', 1e-10, 'maxinner', 3));
assert(output.stats.numinner == 3 && ~isempty(strfind(output.printstr, 'limit')));
output = one_step(problem, x, 2, plain('kappa', 1e-10, 'trs', struct('max_products', 2)));
assert(output.stats.hessvecevals == 2);
output = one_step(problem, x, 2, plain('hessianshift', 100));
assert(~output.limitedbyTR && norm(output.Heta - problem.hess(x, output.eta) - 100 * output.eta) < 1e-10);

[V, D] = eig(A);
gap = D(2, 2) - D(1, 1);
assert(norm(stand_in_loop(problem, V(:, 2), trs_manopt(struct('tolcurvature', 2.1 * gap))) - V(:, 2)) < 1e-14);
[~, info] = stand_in_loop(problem, x, trs_manopt(struct('stopfun', @(~, ~, ~, last) last == 3)));
assert(numel(info) == 3);
options = trs_manopt(trs_manopt(struct('tolgradnorm', 1e-3, 'stopfun', @stop_with_a_reason)));
[stop, why] = options.stopfun(problem, x, info, 1);
assert(options.trs_tolgradnorm == 1e-3 && stop && strcmp(why, 'mine') && nargout(options.stopfun) == 2);

assert_raises('trs:argument', 'options.theta', @() one_step(problem, x, 1, plain('theta', -1)));
assert_raises('trs:argument', 'options.kappa', @() one_step(problem, x, 1, plain('kappa', 1)));
assert_raises('trs:class', 'options.trs', @() one_step(problem, x, 1, plain('trs', 1)));
assert_raises('trs:class', 'struct', @() trs_manopt(1));
assert_raises('trs:usage', 'help trs_manopt', @() trs_manopt(problem, x));
assert_raises('trs:noStep', 'unbounded', @() one_step(problem, x, Inf, plain('kappa', 1e-10)));
end

function [stop, why] = stop_with_a_reason(~, ~, ~, ~)
[stop, why] = deal(true, 'mine');
end

function the_solver_goes_with_the_store
[A, ~, start] = pencil;
problem = rayleigh_problem(A, eye(20));
x = unit(start, eye(20));
storedb = stand_in_store;
one_step(problem, x, 1, plain, storedb);
assert(mislocked('trs'));
problem.hess = @(x, u) error('user:own', 'mine');
assert_raises('user:own', 'mine', @() one_step(problem, x, 1, plain));
assert_raises('user:own', 'mine', @() one_step(problem, x, 100, plain, storedb));
clear storedb
assert(~mislocked('trs'));
end
