function tests = least_squares_tests
%LEAST_SQUARES_TESTS Least squares through the mex function, with A in each form.

tests = {@each_form_and_shape; @regularization_and_misfit; @a_kept_solver; @bad_arguments; @bad_handles};
end

function each_form_and_shape
[tall, b] = banded_problem;
for shape = {tall, tall', tall(1:20, :), tall(:, 1), tall(1, :)}
    A = shape{1};
    rhs = b(1:size(A, 1));
    for form = {A, full(A), by_handles(A)}
        [x, info] = trs(form{1}, rhs, 0.1, fitting);
        assert_fitted(x, info, A, rhs);
        assert(abs(norm(x) - 0.1) < 1e-10 && abs(info.objective - norm(A * x - rhs)^2 / 2) < 1e-10);
    end
    assert(info.products > 0 && info.transpose_products > 0);
end
[x, info] = trs(tall, b', Inf, fitting('details', true, 'triangle', 'lower'));
assert(norm(x - tall \ b) < 1e-5 && norm(info.gradient - tall' * (tall * x - b)) < 1e-10);
end

function regularization_and_misfit
[A, b] = banded_problem;
M = diag(1:20);
[x, info, solver] = trs(by_handles(A), b, [], fitting('weight', 2, 'power', 2, 'M', M, 'monitor', @(progress) false));
assert(info.certified && norm(x - (A' * A + 2 * M) \ (A' * b)) < 1e-5);
[x, info] = trs([], [], [], struct('misfit', 0.9 * norm(b), 'M', []), solver);
assert_fitted(x, info, A, b);
assert(abs(info.misfit - 0.9 * norm(b)) < 1e-9 && abs(info.objective - norm(x)) < 1e-10);
[x, info] = trs([], [], [], struct('misfit', 1e-3), solver);
assert(isempty(x) && strcmp(info.status, 'infeasible') && abs(info.misfit - norm(A * (A \ b) - b)) < 1e-6);
end

function a_kept_solver
[A, b] = banded_problem;
[~, ~, solver] = trs(A, b, 0.5, fitting);
[x, info] = trs([], -2 * b, [], [], solver);
assert_fitted(x, info, A, -2 * b);
[x, info] = trs(3 * A, b, 0.1, [], solver);
assert_fitted(x, info, 3 * A, b);
% The same columns and entries, and one more row.
[x, info] = trs([A; sparse(1, 20)], [b; 1], [], [], solver);
assert_fitted(x, info, [A; sparse(1, 20)], [b; 1]);
[x, info] = trs(by_handles(A), b, [], [], solver);
assert_fitted(x, info, A, b);
assert_raises('trs:size', 'a vector of length 27', @() trs([], [b; 1], [], [], solver));
assert_raises('trs:size', 'must be 20-by-20', @() trs(A', b(1:20), [], [], solver));
assert_raises('trs:size', 'A{3} is 27', @() trs(by_handles(A'), b(1:20), [], [], solver));
assert_raises('trs:size', 'g is 0-by-0', @() trs([], [], [], struct('least_squares', false), solver));
[x, info] = trs([], [], [], [], solver);
assert_fitted(x, info, A, b);

[H, g, radius] = test_problem(20);
[x, info] = trs(H, g, radius, struct('least_squares', false), solver);
assert_optimal(x, info, H, g, radius);
assert_raises('trs:size', 'A is 0-by-0', @() trs([], [], [], fitting, solver));
[x, info] = trs(H, g, 0.1, fitting, solver);
assert_fitted(x, info, H, g);
end

function bad_arguments
[A, b] = banded_problem;
spoiled = A;
spoiled(2, 2) = NaN;
assert_raises('trs:size', 'b is 26-by-1', @() trs(A, b(2:end), 1, fitting));
assert_raises('trs:argument', 'needs b', @() trs(A, [], 1, fitting));
assert_raises('trs:class', 'single', @() trs(single(full(A)), b, 1, fitting));
assert_raises('trs:complex', 'A is complex', @() trs(1i * A, b, 1, fitting));
assert_raises('trs:notFinite', 'A holds NaN', @() trs(spoiled, b, 1, fitting));
assert_raises('trs:notFinite', 'b(27)', @() trs(A, [b(2:end); Inf], 1, fitting));
assert_raises('trs:argument', 'level', @() trs(A, b, [], fitting('misfit', -1)));
assert_raises('trs:argument', 'options.misfit replaces', @() trs(A, b, 1, fitting('misfit', 1)));
assert_raises('trs:unsupported', 'sphere', @() trs(A, b, 1, fitting('sphere', true)));
assert_raises('trs:class', 'least_squares', @() trs(by_handles(A), b, 1));
end

function bad_handles
[A, b] = banded_problem;
[apply, apply_transpose] = deal(@(v) A * v, @(u) A' * u);
for form = {apply, {apply, apply_transpose}, {apply, A', 20}, cell(1, 3)}
    assert_raises('trs:class', '{apply, apply_transpose, n}', @() trs(form{1}, b, 1, fitting));
end
for n = [-1, 2.5, NaN, Inf]
    assert_raises('trs:size', 'A{3}', @() trs({apply, apply_transpose, n}, b, 1, fitting));
end
assert_raises('trs:size', 'the result of A is 20-by-1', @() trs({@(v) v, apply_transpose, 20}, b, 1, fitting));
assert_raises('trs:size', 'the transpose of A is 27-by-1', @() trs({apply, @(u) u, 20}, b, 1, fitting));
assert_raises('trs:notSymmetric', 'transpose', @() trs({apply, @(u) flipud(A' * u), 20}, b, 1, fitting));
assert_raises('user:own', 'mine', @() trs({apply, @(u) error('user:own', 'mine'), 20}, b, 1, fitting));
end

function [A, b] = banded_problem
A = spdiags(ones(20, 1) * [1 -1 2], [-7 -1 0], 27, 20);
b = sin((1:27)'.^2);
end

function handles = by_handles(A)
handles = {@(v) A * v, @(u) A' * u, size(A, 2)};
end

function options = fitting(varargin)
options = struct('least_squares', true, 'tolerance', 1e-12, varargin{:});
end

function assert_fitted(x, info, A, b)
assert(strcmp(info.status, 'ok') && info.certified && info.multiplier > 0, 'the status is %s', info.status);
assert(isequal(size(x), [size(A, 2), 1]) && abs(norm(A * x - b) - info.misfit) < 1e-10, 'the misfit is wrong');
assert(norm(A' * (A * x - b) + info.multiplier * x) < 1e-5 * norm(A' * b), 'x is not stationary');
end
