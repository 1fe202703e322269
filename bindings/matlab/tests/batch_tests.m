function tests = batch_tests
%BATCH_TESTS Stacked dense problems, through trs_minimize_batch.

tests = {@each_size; @one_problem; @triangles; @bad_problems; @empty_batches; @bad_arguments};
end

function each_size
for n = [1 2 3 24 25]
    [H, g, radii] = stacked_problems(n, 11);
    [x, info] = trs_minimize_batch(H, g, radii);
    assert(isempty(info.message) && isequal(size(x), [n 11]) && isequal(size(info.status), [1 11]));
    assert_minimizers(1:11, x, info, H, g, radii);
    assert(isequal(trs_minimize_batch(H, sparse(g), radii'), x));
    assert(isequal(trs_minimize_batch(H(:, :, 10), g(:, 10), radii(10)), x(:, 10)));
    [x, info] = trs_minimize_batch(H, g, 2);
    assert_minimizers(1:11, x, info, H, g, 2 * ones(1, 11));
end
end

function one_problem
H = [-2 0; 0 1];
[x, info] = trs_minimize_batch(sparse(H), [0 3], 2, []);
assert_minimizers(1, x, info, H, [0; 3], 2);
assert(abs(info.objective + 5.5) < 1e-9);
end

function triangles
[H, g, radii] = stacked_problems(3, 4);
below = H;
below(1, 2:3, :) = NaN;
skewed = H;
skewed(1, 2, :) = 2 * H(1, 2, :);
skewed(2, 1, :) = 0;
forms = {below, struct('triangle', 'lower'); permute(below, [2 1 3]), struct('triangle', 'upper', 'M', []); ...
    skewed, struct('symmetrize', true)};
for form = forms'
    [x, info] = trs_minimize_batch(form{1}, g, radii, form{2});
    assert_minimizers(1:4, x, info, H, g, radii);
end
end

function bad_problems
[H, g, radii] = stacked_problems(3, 11);
g(2, 3) = NaN;
H(1, 2, 5) = 9;
H(1, 1, 8) = -1;
radii([8 11]) = [Inf -1];
bad = [3 5 8 11];
[x, info] = trs_minimize_batch(H, g, radii);
assert(isequal(info.status(bad), {'error_not_finite', 'error_not_symmetric', 'unbounded', 'error_argument'}));
assert(all(all(isnan([x(:, bad); info.objective(bad); info.multiplier(bad)]))));
assert(strncmp(info.message, 'problem 3: H or g holds NaN', 27));
assert_minimizers(setdiff(1:11, bad), x, info, H, g, radii);

warning('error', 'trs:status', 'local');
assert_raises('trs:status', '''error_not_symmetric'' for problem 1: H is not', ...
    @() trs_minimize_batch(H(:, :, 5), g(:, 5), 1));
assert_raises('trs:status', 'problem 2: the radius is -1', @() trs_minimize_batch(ones(1, 1, 2), [1 1], [1 -1]));
end

function empty_batches
[x, info] = trs_minimize_batch(zeros(3, 3, 0), zeros(3, 0), []);
assert(isequal(size(x), [3 0]) && isequal(size(info.status), [1 0]) && isempty(info.message));
[x, info] = trs_minimize_batch(zeros(0, 0, 2), zeros(0, 2), 1);
assert(isequal(size(x), [0 2]) && isequal(info.status, {'ok', 'ok'}) && isequal(info.objective, [0 0]));
end

function bad_arguments
[H, g, radii] = stacked_problems(3, 4);
assert_raises('trs:usage', 'trs_minimize_batch(H, g', @() trs_minimize_batch(H, g));
assert_raises('trs:size', 'H is 3-by-2-by-4', @() trs_minimize_batch(H(:, 1:2, :), g, radii));
assert_raises('trs:size', 'H is 3-by-3-by-2-by-2', @() trs_minimize_batch(reshape(H, 3, 3, 2, 2), g, radii));
assert_raises('trs:size', 'g is 4-by-3, but must be 3-by-4', @() trs_minimize_batch(H, g', radii));
assert_raises('trs:size', 'radii is 1-by-3', @() trs_minimize_batch(H, g, radii(1:3)));
assert_raises('trs:class', 'H is of class function_handle', @() trs_minimize_batch(@(v) v, g, radii));
assert_raises('trs:class', 'g is of class single', @() trs_minimize_batch(H, single(g), radii));
assert_raises('trs:class', 'radii is of class int8', @() trs_minimize_batch(H, g, int8(1)));
assert_raises('trs:complex', 'H is complex', @() trs_minimize_batch(1i * H, g, radii));
assert_raises('trs:argument', 'options.sphere does not', @() trs_minimize_batch(H, g, radii, struct('sphere', true)));
assert_raises('trs:argument', 'options.triangle', @() trs_minimize_batch(H, g, radii, struct('triangle', 'left')));
end

function [H, g, radii] = stacked_problems(n, count)
H = cos((1:n)' * (1:n) + reshape(1:count, 1, 1, count));
g = sin((1:n)'.^2 + (1:count));
radii = 1:count;
end

function assert_minimizers(problems, x, info, H, g, radii)
for k = problems
    point = x(:, k);
    shifted = H(:, :, k) + info.multiplier(k) * eye(numel(point));
    assert(strcmp(info.status{k}, 'ok'), 'the status of problem %d is %s', k, info.status{k});
    assert(norm(shifted * point + g(:, k)) <= 1e-7 * norm(g(:, k)), 'x is not stationary');
    assert(norm(point) <= (1 + 1e-12) * radii(k), 'x is not feasible');
    assert(info.multiplier(k) == 0 || norm(point) >= (1 - 1e-9) * radii(k), 'x is not on the boundary');
    assert(info.multiplier(k) >= 0 && min(eig(shifted)) >= -1e-8, 'x is not a global minimiser');
    objective = point' * (g(:, k) + H(:, :, k) * point / 2);
    assert(abs(objective - info.objective(k)) <= 1e-9 * abs(objective), 'the objective is wrong');
end
end
