function tests = interface_tests
%INTERFACE_TESTS The forms of the arguments, and the errors for bad ones.

tests = {@each_form_of_matrix; @each_form_of_vector; @one_triangle; @averaging; @bad_arguments; ...
    @bad_options; @bad_handles; @options_go_by_name; @blocks; @yields; @monitor_and_log; @a_status_unasked_for_warns; ...
    @a_kept_solver; @help_and_version};
end

function each_form_of_matrix
[H, g, radius] = test_problem;
M = spdiags(1 + (1:200)' / 50, 0, 200, 200) + H / 4;
inverse = inv(full(M));
inverse = (inverse + inverse') / 2;
for hessian = {H, full(H), @(v) H * v}
    [x, info] = trs(hessian{1}, g, radius);
    assert_optimal(x, info, H, g, radius);
end
norms = {'M', M; 'M', full(M); 'M', @(v) M * v; 'M_inverse', inverse; 'M_inverse', @(v) M \ v};
for k = 1:size(norms, 1)
    [x, info] = trs(@(v) H * v, g, radius, struct(norms{k, :}));
    assert_optimal(x, info, H, g, radius, M);
end
end

function each_form_of_vector
[H, g, radius] = test_problem;
expected = trs(@(v) H * v, g, radius);
assert(isequal(trs(@(v) (H * v)', g', radius, []), expected));
assert(isequal(trs(@(v) sparse(H * v), sparse(g), sparse(radius), struct()), expected));
assert(isequal(size(trs([], [], 1)), [0 1]));
assert(norm(trs(eye(3), 1:3, Inf) + (1:3)') < 1e-12);
assert(abs(trs(sparse(1, 1), 2, 3) + 3) < 1e-12);
end

function one_triangle
[H, g, radius] = test_problem;
junk = 7 * (H ~= 0);
halves = {tril(H) + triu(junk, 1), 'lower'; triu(H), 'upper'; full(tril(H)), 'lower'; full(triu(H)), 'upper'};
for k = 1:size(halves, 1)
    [x, info] = trs(halves{k, 1}, g, radius, struct('triangle', halves{k, 2}));
    assert_optimal(x, info, H, g, radius);
    assert_raises('trs:notSymmetric', 'options.triangle', @() trs(halves{k, 1}, g, radius));
end
end

function averaging
[H, g, radius] = test_problem;
skew = sparse([1 2 5], [2 1 90], [0.25 -0.25 3], 200, 200);
rough = H + skew - skew';
for hessian = {rough, full(rough), tril(H) + tril(H, -1)}
    assert_raises('trs:notSymmetric', 'options.symmetrize', @() trs(hessian{1}, g, radius));
    [x, info, solver] = trs(hessian{1}, g, radius, struct('symmetrize', true));
    assert_optimal(x, info, H, g, radius);
    [x, info] = trs(2 * hessian{1}, g, [], [], solver);
    assert_optimal(x, info, 2 * H, g, radius);
    assert_raises('trs:notSymmetric', 'H is', @() trs(hessian{1}, g, [], struct('symmetrize', false), solver));
end
assert_raises('trs:argument', 'options.triangle', @() trs(H, g, radius, struct('symmetrize', 1, 'triangle', 'lower')));
end

function bad_arguments
H = [1 0; 0 -1];
g = [1; 1];
assert_raises('trs:usage', 'help trs', @() trs(H, g));
assert_raises('trs:complex', 'H is complex', @() trs(1i * H, g, 1));
assert_raises('trs:complex', 'H is complex', @() trs(sparse(1i * H), g, 1));
assert_raises('trs:complex', 'g is complex', @() trs(H, 1i * g, 1));
assert_raises('trs:complex', 'radius', @() trs(H, g, 1i));
assert_raises('trs:class', 'H is of class single', @() trs(single(H), g, 1));
assert_raises('trs:class', 'g is of class single', @() trs(H, single(g), 1));
assert_raises('trs:class', 'radius is of class single', @() trs(H, g, single(1)));
assert_raises('trs:class', 'logical', @() trs(sparse(H > 0), g, 1));
assert_raises('trs:class', 'char', @() trs('H', g, 1));
assert_raises('trs:class', 'cell', @() trs(H, {1, 1}, 1));
assert_raises('trs:size', 'H is 2-by-2, but must be 3-by-3', @() trs(H, [g; 1], 1));
assert_raises('trs:size', 'H is 2-by-1-by-2', @() trs(ones(2, 1, 2), g, 1));
assert_raises('trs:size', 'H is 0-by-0', @() trs([], g, 1));
assert_raises('trs:size', 'g is 2-by-2', @() trs(H, H, 1));
assert_raises('trs:size', 'radius is 1-by-2', @() trs(H, g, [1 2]));
assert_raises('trs:notFinite', 'g(2)', @() trs(H, [1; NaN], 1));
assert_raises('trs:notFinite', 'H holds', @() trs(H / 0, g, 1));
assert_raises('trs:argument', 'radius', @() trs(H, g, -1));
assert_raises('trs:argument', 'radius is empty', @() trs(H, g, []));
end

function bad_options
with = @(varargin) @() trs([1 0; 0 -1], [1; 1], 1, struct(varargin{:}));
assert_raises('trs:class', 'struct', @() trs(1, 1, 1, 'lanczos'));
assert_raises('trs:size', 'one struct', with('seed', {1, 2}));
assert_raises('trs:argument', 'tolerence', with('tolerence', 1e-3));
assert_raises('trs:argument', 'M_inverse', with('Minv', eye(2)));
assert_raises('trs:argument', 'fastest', with('method', 'fastest'));
assert_raises('trs:argument', '2.5', with('max_products', 2.5));
assert_raises('trs:argument', 'true or false', with('sphere', 2));
assert_raises('trs:argument', 'triangle', with('triangle', 'left'));
assert_raises('trs:argument', 'options.normal needs options.offset', with('normal', [1; 1]));
assert_raises('trs:argument', 'options.upper needs options.B', with('upper', 1));
assert_raises('trs:argument', 'pass [] as the radius', with('B', eye(2), 'upper', 1));
assert_raises('trs:class', 'single', with('tolerance', single(1e-3)));
assert_raises('trs:class', 'function handle', with('monitor', 1));
assert_raises('trs:size', 'options.M is 3-by-3', with('M', eye(3)));
assert_raises('trs:size', 'options.Aeq', with('Aeq', [1; 1], 'beq', 1));
assert_raises('trs:norm', 'positive definite', with('M', [1 2; 2 1]));
end

function bad_handles
[~, g, radius] = test_problem;
assert_raises('trs:size', 'the result of H is 199-by-1', @() trs(@(v) v(2:end), g, radius));
assert_raises('trs:complex', 'the result of H', @() trs(@(v) 1i * v, g, radius));
assert_raises('trs:class', 'options.M_inverse', @() trs(@(v) v, g, radius, struct('M_inverse', @single)));
assert_raises('trs:notFinite', 'H', @() trs(@(v) v * NaN, g, radius));
assert_raises('trs:class', 'monitor', @() trs(@(v) v .* g, g, radius, struct('monitor', @(progress) 'no')));
end

function options_go_by_name
[H, g, radius] = test_problem;
[x, info] = trs(@(v) H * v, g, radius, struct('max_products', int32(5), 'seed', intmax('int64'), 'time_limit', []));
assert(strcmp(info.status, 'limit') && strcmp(info.interruption, 'max_products') && info.products <= 5);
assert(norm(x) <= radius * (1 + 1e-12) && ~info.certified && isempty(info.gradient));
[x, info] = trs(H, g, radius, struct('method', 'lanczos', 'tolerance', 1e-12, 'details', true));
assert(strcmp(info.method, 'lanczos') && info.residual <= 1e-12 && info.curvature_lowest < 0);
assert(norm(info.gradient - H * x - g) < 1e-10);
end

function blocks
[H, g, radius] = test_problem;
[x, info] = trs(@(V) H * V, g, radius, struct('block_requests', true));
assert_optimal(x, info, H, g, radius);
assert_raises('trs:size', '200-by-2', @() trs(@(V) H * V(:, 1), g, radius, struct('block_requests', true)));
end

function yields
[H, g, radius] = test_problem;
assert(isequal(trs(H, g, radius), trs(H, g, radius, struct('yield_interval', 1e-9))));
end

function monitor_and_log
[H, g, radius] = test_problem;
[x, info] = trs(@(v) H * v, g, radius, struct('monitor', @(progress) progress.iteration == 3 && progress.objective < 0));
assert(strcmp(info.status, 'stopped') && strcmp(info.interruption, 'monitor') && norm(x) <= radius * (1 + 1e-12));
printed = evalc('trs(H, g, radius, struct(''log'', true));');
assert(strncmp(printed, 'iteration', 9) && sum(printed == newline) > 1);
assert(strcmp(printed, evalc('trs(H, g, radius, struct(''log'', @disp));')));
assert(isempty(evalc('trs(H, g, radius, struct(''log'', false));')));
end

function a_status_unasked_for_warns
[x, info] = trs(-1, 1, Inf);
assert(isempty(x) && strcmp(info.status, 'unbounded') && ~isempty(info.message) && isempty(info.kind));
lastwarn('');
evalc('trs(-1, 1, Inf);');
[~, identifier] = lastwarn;
assert(strcmp(identifier, 'trs:status'));
end

function a_kept_solver
[H, g, radius] = test_problem;
[~, cold, solver] = trs(@(v) H * v, g, radius, struct('method', 'lanczos'), []);
[x, info] = trs([], [], radius / 2, [], solver);
assert_optimal(x, info, H, g, radius / 2);
assert(info.products < cold.products / 4 && strcmp(info.method, 'lanczos'));
[x, info] = trs([], -g, [], struct('M', 4 * speye(200)), solver);
assert_optimal(x, info, H, -g, radius / 2, 4 * speye(200));
other_pattern = H + sparse([1 200], [200 1], 1);
for hessian = {H, 2 * H, other_pattern, -other_pattern, full(H), H}
    [x, info] = trs(hessian{1}, g, radius, struct('M', [], 'method', 'auto'), solver);
    assert_optimal(x, info, hessian{1}, g, radius);
end
end

function help_and_version
assert(~isempty(strfind(evalc('help trs'), 'X = TRS(H, G, RADIUS)')));
assert(numel(sscanf(trs('version'), '%d.%d.%d')) == 3);
end
