function tests = lstrs_tests
%LSTRS_TESTS The calling form of LSTRS. Optimality is recomputed from the point that is returned.

tests = {@each_form_of_hessian; @the_places_of_optional_arguments; @tolerances; @inside_the_ball; @the_hard_case; ...
    @degenerate_problems; @a_limit_on_iterations; @messages_and_plot; @bad_lstrs_arguments};
end

function lopts = quiet(varargin)
lopts = struct('message_level', 0, varargin{:});
end

function assert_solves(H, g, Delta, tolerance, x, lambda, ~, moreinfo)
shifted = full(H) - lambda * eye(numel(g));
residual = norm(shifted * x + g) / norm(g);
assert(iscolumn(x) && lambda <= 0 && residual <= tolerance, 'the residual is %g', residual);
assert(min(eig(shifted)) >= -tolerance * norm(H, 1), 'x is not a global minimiser');
assert(norm(x) <= Delta * (1 + 1e-12) && abs(lambda * (norm(x) - Delta)) <= 1e-10, 'x is not on the boundary');
assert(abs(moreinfo.kkt - residual) <= 1e-13);
% alpha is the corner that makes (1, x) an eigenvector of the bordered matrix.
assert(norm([moreinfo.alpha, g'; g, H] * [1; x] - lambda * [1; x]) <= 2 * tolerance * norm(g));
end

function each_form_of_hessian
[H, g, Delta] = test_problem;
Hpar = struct('matrix', {H, []});
forms = {H, []; full(H), []; @lstrs_product, Hpar; 'lstrs_product', Hpar; @(v) H * v, []; ...
    @(v, none) H * v + numel(none), []; @(varargin) H * varargin{1}, []};
for k = 1:size(forms, 1)
    [results{1:4}] = trs_lstrs(forms{k, 1}, g, Delta, [], [], quiet, forms{k, 2});
    assert_solves(H, g, Delta, 1e-4, results{:});
    assert(results{3} == 0 && strcmp(results{4}.exitcond, 'BS'));
end
assert(isequal(fieldnames(results{4})', {'iter', 'solves', 'kkt', 'alpha', 'mvp', 'exitcond'}));

calls = containers.Map({'count'}, {0});
[~, ~, ~, moreinfo] = trs_lstrs(@(v) counted_product(H, v, calls), g, Delta, [], [], quiet);
assert(moreinfo.mvp == calls('count') && moreinfo.iter > 0);
end

function w = counted_product(H, v, calls)
calls('count') = calls('count') + 1; %#ok<NASGU>
w = H * v;
end

function the_places_of_optional_arguments
[H, g, Delta] = test_problem;
epsilon = struct('Delta', 1e-10, 'Int', 1e-8, 'nu', 1e-2, 'alpha', 1e-8);
lopts = quiet('deltaU', 'rayleigh', 'alpha', 'min', 'maxeigentol', [], 'heuristics', 0);
Hpar = struct('matrix', H);
orders = {
    {epsilon, 'tcheigs_lstrs_gateway', lopts, Hpar, struct('tol', 1e-2, 'v0', ones(201, 1))}
    {epsilon, [], lopts, Hpar}
    {epsilon, lopts, Hpar}
    {@eigs_lstrs_gateway, epsilon, lopts, Hpar, []}};
for k = 1:numel(orders)
    assert(isempty(evalc('[results{1:4}] = trs_lstrs(@lstrs_product, g, Delta, orders{k}{:});')));
    assert_solves(H, g, Delta, 1e-10, results{:});
end
end

function tolerances
[H, g] = test_problem;
Delta = 100;
[~, ~, ~, loose] = trs_lstrs(@(v) H * v, g, Delta, [], [], quiet);
for tight = {{struct('HC', 1e-9), [], quiet}, {[], [], quiet('intsoltol', 1e-9)}}
    [results{1:4}] = trs_lstrs(@(v) H * v, g, Delta, tight{1}{:});
    assert_solves(H, g, Delta, 1e-9, results{:});
    assert(results{4}.mvp > loose.mvp);
end
[results{1:4}] = trs_lstrs(H, g, Delta, [], @eig_gateway, quiet);
assert_solves(H, g, Delta, 1e-12, results{:});
assert(results{3} == 0);
end

function inside_the_ball
[H, g] = test_problem;
H = H + 2 * speye(200);
[results{1:4}] = trs_lstrs(@(v) H * v, g, 100, [], [], quiet);
assert_solves(H, g, 100, 1e-4, results{:});
assert(results{2} == 0 && results{3} == 1 && strcmp(results{4}.exitcond, 'IS'));
[x, ~, info] = trs_lstrs(@(v) H * v, g, 100, [], [], quiet('interior', 'no'));
assert(info == -1 && isequal(x, results{1}));
end

function the_hard_case
[Q, ~] = qr(sin((1:60)' * (1:60)) + eye(60));
eigenvalues = [-2; -2; linspace(-1, 3, 58)'];
H = Q * diag(eigenvalues) * Q';
H = (H + H') / 2;
shortest = Q(:, 3:end) * cos(1:58)';
g = -(H + 2 * eye(60)) * shortest;
Delta = 2 * norm(shortest);
for hessian = {H, @(v) H * v}
    [results{1:4}] = trs_lstrs(hessian{1}, g, Delta, struct('HC', 1e-9), [], quiet);
    assert_solves(H, g, Delta, 1e-8, results{:});
    assert(results{3} == 0 && abs(results{2} + 2) < 1e-7);
    for HC = [1e-4, 1e-9]
        [x, lambda, info, moreinfo] = trs_lstrs(hessian{1}, g, Delta, struct('HC', HC), [], quiet('correction', 'n'));
        assert(info == -2 && strcmp(moreinfo.exitcond, 'AI'), 'info is %d', info);
        assert(abs(lambda + 2) < 100 * HC && norm(x - shortest) < 100 * HC * Delta);
    end
end
end

function degenerate_problems
[x, lambda, info, moreinfo] = trs_lstrs(diag([1 -3 2]), zeros(3, 1), 2, struct('HC', 1e-10), [], quiet);
assert(norm(abs(x) - [0; 2; 0]) < 1e-8 && abs(lambda + 3) < 1e-8 && info == 0 && moreinfo.kkt < 1e-8);
[x, lambda, info] = trs_lstrs(eye(3), [1 2 3], 0, [], [], quiet);
assert(isequal(x, zeros(3, 1)) && lambda == 0 && info == 0);
assert(abs(trs_lstrs(-1, 1, 2, [], [], quiet) + 2) < 1e-12);
end

function a_limit_on_iterations
[H, g] = test_problem;
[x, ~, info, moreinfo] = trs_lstrs(@(v) H * v, g, 100, [], [], quiet('maxiter', 2), [], struct('maxit', 1, 'p', 3));
assert(info == -3 && strcmp(moreinfo.exitcond, 'IT') && moreinfo.mvp <= 2 * 3 + 1);
assert(norm(x) <= 100 * (1 + 1e-12) && g' * x + x' * H * x / 2 < 0);
end

function messages_and_plot
[H, g, Delta] = test_problem; %#ok<ASGLU>
summary = evalc('trs_lstrs(H, g, Delta);');
assert(~isempty(strfind(summary, 'on the boundary')) && sum(summary == newline) == 2);
detailed = evalc('trs_lstrs(H, g, Delta, [], [], struct(''message_level'', 2, ''name'', ''100% mine''));');
assert(strncmp(detailed, 'iteration', 9) && ~isempty(strfind(detailed, '100% mine: ')));

stand_ins = fullfile(fileparts(mfilename('fullpath')), 'graphics');
warning('off', 'Octave:shadowed-function', 'local');
addpath(stand_ins);
restore_path = onCleanup(@() rmpath(stand_ins));
drawn = evalc('trs_lstrs(H, g, Delta, [], [], struct(''message_level'', 0, ''plot'', ''Yes'', ''name'', ''mine''));');
assert(strcmp(drawn, '200 points; mine'));
end

function bad_lstrs_arguments
with = @(varargin) @() trs_lstrs(eye(2), [1; 1], 1, varargin{:});
assert_raises('trs:usage', 'Delta', @() trs_lstrs(eye(2), [1; 1]));
assert_raises('trs:usage', 'Delta', with([], [], [], [], [], []));
assert_raises('trs:class', 'Argument 4, of class double', with(1e-4));
assert_raises('trs:class', 'Argument 5, of class char', with('eig_gateway', 'name'));
assert_raises('trs:argument', 'epsilon.Delta', with(struct('Delta', -1)));
assert_raises('trs:argument', 'below 1', with(struct('Delta', 1, 'HC', 2)));
assert_raises('trs:argument', 'lopts.maxiter', with([], [], quiet('maxiter', 0)));
assert_raises('trs:argument', 'message_level', with([], [], struct('message_level', 3)));
assert_raises('trs:class', 'lopts.interior', with([], [], quiet('interior', true)));
assert_raises('trs:argument', 'radius', @() trs_lstrs(eye(2), [1; 1], -1));
assert_raises('trs:size', 'Delta', @() trs_lstrs(eye(2), [1; 1], []));
assert_raises('trs:size', 'H is 3-by-3', @() trs_lstrs(eye(3), [1; 1], 1));
assert_raises('trs:notSymmetric', '(H + H'') / 2', @() trs_lstrs([1 2; 0 1], [1; 1], 1));
assert_raises('trs:noStep', 'unbounded', @() trs_lstrs(-eye(2), [1; 1], Inf));
assert_raises('user:own', 'mine', @() trs_lstrs(@(v, Hpar) error('user:own', 'mine'), [1; 1], 1));
end
