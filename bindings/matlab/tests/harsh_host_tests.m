function tests = harsh_host_tests
%HARSH_HOST_TESTS Calls that are cut short at each use of the mex API. They need the builds with harsh_host.cpp.

tests = {@no_failure_leaks; @a_kept_solver_survives_each_failure; @a_failure_in_an_inner_solve_spares_the_outer; ...
    @a_warning_made_an_error_leaks_nothing; @the_drop_in_survives_each_failure; @the_drop_in_passes_on_an_error};
end

function no_failure_leaks
[H, g, radius] = test_problem(6);
watched = struct('M_inverse', @(v) sparse(v), 'monitor', @(progress) false, 'log', @(line) [], 'method', 'lanczos');
linear = struct('M', speye(6), 'Aeq', sparse(ones(1, 6)), 'beq', 0, 'normal', g, 'offset', 1, 'analyze', true);
calls = {
    @() with_outputs(3, @trs, @(v) H * v, sparse(g), radius, watched)
    @() with_outputs(3, @trs, H, g, radius, linear)
    @() with_outputs(3, @trs, H, g, [], struct('B', eye(6), 'b', sparse(g), 'upper', 1))
    @() with_outputs(3, @trs, H(:, 1:4), sparse(g), radius, struct('least_squares', true))
    @() with_outputs(3, @trs, {@(v) H * v, @(u) H * u, int8(6)}, g, [], struct('least_squares', true, 'misfit', 1))
    @() with_outputs(2, @trs_check_curvature, @(v) H * v, g, 0.1)
    @() with_outputs(2, @trs_minimize_batch, cat(3, eye(6), NaN(6)), sparse([g g]), 1, struct('triangle', 'lower'))
    @() with_outputs(3, @trs_border_eigenvalues, H, g, sparse(g), 1)};
for k = 1:numel(calls)
    [~] = calls{k}();
    before = held;
    fail_at_each_use(calls{k}, @() assert(held <= before && ~mislocked('trs'), ...
        'call %d leaks %d blocks', k, held - before));
end
end

function a_kept_solver_survives_each_failure
[H, g, radius] = test_problem(6);
[~, ~, solver] = trs(H, g, radius);
for monitor = {[], @(progress) false}
    solve = @() with_outputs(2, @trs, @(v) H * v, g, radius, struct('monitor', monitor), solver);
    fail_at_each_use(solve, @() assert_solved(solve(), H, g, radius));
end
end

function a_failure_in_an_inner_solve_spares_the_outer
[H, g, radius] = test_problem(6);
results = with_outputs(2, @trs, @(v) product_after_failures(H, v), g, radius, struct('monitor', @(progress) false));
assert_solved(results, H, g, radius);
end

function y = product_after_failures(H, v)
fail_at_each_use(@() trs(@(w) w, 1, 1, struct('monitor', @(progress) false)), @() []);
y = H * v;
end

function a_warning_made_an_error_leaks_nothing
[~, ~] = trs(-1, 1, Inf);
before = held;
warning('error', 'trs:status', 'local');
assert_raises('trs:status', 'unbounded', @() trs(-1, 1, Inf));
assert(held == before);
end

function the_drop_in_survives_each_failure
[H, g, radius] = test_problem(6);
expected = galahad_gltr(H, g, 0, radius);
before = held;
fail_at_each_use(@() galahad_gltr(H, g, 0, radius), @() assert(held == before));
solve = @() galahad_gltr('existing', H, g, 0, radius);
galahad_gltr('initial');
fail_at_each_use(solve, @() assert(isequal(solve(), expected)));
galahad_gltr('final');
assert(held == before);
end

function the_drop_in_passes_on_an_error
solve = @(multiply) with_outputs(3, @gltr_gateway, gltr_gateway('defaults'), [3; 4], 10, multiply, []);
assert_raises('user:own', 'my 100% own', @() solve(@(v) error('user:own', 'my 100%% own')));
results = solve(@(v) v);
assert(norm(results{1} + [3; 4]) < 1e-14);
end

function fail_at_each_use(call, check)
% Cuts the call short at its first use of the API, then at its second, and so on until it ends by itself.
for use = 1:10000
    setenv('HARSH_FAIL_AT', sprintf('%d', use));
    try
        call();
        break
    catch failure
        assert(strcmp(failure.identifier, 'harsh:failure'), 'at use %d: %s', use, failure.message);
    end
    check();
end
setenv('HARSH_FAIL_AT', '0');
assert(use > 5 && use < 10000, 'the call has %d uses that can fail', use - 1);
end

function results = with_outputs(count, action, varargin)
[results{1:count}] = action(varargin{:});
end

function assert_solved(results, H, g, radius)
assert_optimal(results{:}, H, g, radius);
end

function count = held
count = str2double(getenv('HARSH_HELD'));
end
