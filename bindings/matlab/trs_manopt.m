function output = trs_manopt(problem, input, options, storedb, key)
%TRS_MANOPT A subproblem solver for Manopt's TRUSTREGIONS.
%   X = TRUSTREGIONS(PROBLEM, X0, TRS_MANOPT(OPTIONS)) takes its steps from TRS,
%   and stops only where the gradient is below OPTIONS.tolgradnorm and no
%   curvature is below -OPTIONS.tolcurvature. So it leaves saddle points.
%   OPTIONS are those of TRUSTREGIONS, and may be left out.
%
%   OPTIONS.subproblemsolver = @TRS_MANOPT takes the same steps, and leaves it to
%   Manopt to stop at the first small gradient.
%
%   Fields of OPTIONS that it reads:
%     kappa, theta  a solve ends at a relative residual of kappa, and of
%                   NORM(gradient)^theta unless the residual itself is below
%                   tolgradnorm / 2 already (0.5 and 0.5)
%     maxinner      the most steps in one solve (no limit)
%     hessianshift  a multiple of the identity to add to the Hessian (0)
%     tolcurvature  the negative curvature to accept (SQRT(tolgradnorm))
%     trs           a struct of options of TRS, which override its own choices
%
%   It adds these fields to the info of TRUSTREGIONS:
%     numinner      steps of the solve
%     hessvecevals  products with the Hessian
%     curvature     at a small gradient, what TRS_CHECK_CURVATURE said: 'ok',
%                   'negative_curvature' or 'undecided'. Otherwise ''
%
%   As for Manopt's own solvers, PROBLEM.precon defines the norm of the trust
%   region.
%
%   See also TRS, TRS_CHECK_CURVATURE.

if nargin == 0
    output = with_second_order_stop(struct());
elseif nargin == 1
    output = with_second_order_stop(problem);
elseif nargin == 3 && isempty(problem)
    output.printheader = sprintf('%9s   %9s   %s', 'numinner', 'hessvec', 'stopreason');
    output.initstats = struct('numinner', 0, 'hessvecevals', 0, 'curvature', '');
elseif nargin == 5
    output = take_step(problem, input, read_settings(options), storedb, key);
else
    error('trs:usage', 'The call is trustregions(problem, x0, trs_manopt(options)); see help trs_manopt.');
end
end

function options = with_second_order_stop(options)
if isempty(options)
    options = struct();
end
if ~isstruct(options) || ~isscalar(options)
    error('trs:class', 'options must be a struct of options for trustregions.');
end
options.subproblemsolver = @trs_manopt;
% Manopt tests tolgradnorm before it asks for a step, so that test moves here. A second pass finds it moved already.
if ~isfield(options, 'trs_tolgradnorm') || field_or(options, 'tolgradnorm', 1) ~= 0
    options.trs_tolgradnorm = field_or(options, 'tolgradnorm', manopt_tolgradnorm);
end
options.tolgradnorm = 0;
own_stopfun = field_or(options, 'stopfun', []);
options.stopfun = @should_stop;

    % Nested, because Manopt takes a reason only from a function that declares two results.
    function [stop, why] = should_stop(problem, x, info, last)
        stop = true;
        if strcmp(info(last).curvature, 'ok')
            why = 'The gradient is within options.tolgradnorm, and the curvature within options.tolcurvature.';
        elseif strcmp(info(last).curvature, 'undecided')
            why = 'The gradient is within options.tolgradnorm, and the check of curvature was undecided.';
        elseif ~isempty(own_stopfun) && nargout(own_stopfun) == 2
            [stop, why] = own_stopfun(problem, x, info, last);
        else
            stop = ~isempty(own_stopfun) && own_stopfun(problem, x, info, last);
            why = 'options.stopfun asked to stop.';
        end
    end
end

function value = manopt_tolgradnorm
value = 1e-6;
end

function settings = read_settings(options)
settings.checks_curvature = isfield(options, 'trs_tolgradnorm');
settings.small_gradient = number(options, 'trs_tolgradnorm', number(options, 'tolgradnorm', manopt_tolgradnorm));
% The usual pairing of the two tolerances in the theory of second-order methods.
settings.small_curvature = number(options, 'tolcurvature', sqrt(settings.small_gradient));
% These defaults give superlinear convergence of order 1.5.
settings.kappa = number(options, 'kappa', 0.5);
settings.theta = number(options, 'theta', 0.5);
settings.maxinner = number(options, 'maxinner', Inf);
if settings.kappa >= 1 || settings.maxinner < 1
    error('trs:argument', 'options.kappa must be below 1, and options.maxinner at least 1.');
end
settings.shift = field_or(options, 'hessianshift', 0);
settings.overrides = field_or(options, 'trs', struct());
if ~isstruct(settings.overrides) || ~isscalar(settings.overrides)
    error('trs:class', 'options.trs must be a struct of options for trs.');
end
end

function value = number(options, name, default)
value = field_or(options, name, default);
if ~(isnumeric(value) && isscalar(value) && isreal(value) && value >= 0)
    error('trs:argument', 'options.%s must be a real number, at least 0.', name);
end
value = double(value);
end

function output = take_step(problem, input, settings, storedb, key)
% storedb lasts as long as the run of trustregions, and the key names the point.
state = field_or(storedb.internal, 'trs', []);
if isempty(state)
    state = first_state(problem, input, settings);
end
if ~strcmp(state.key, key)
    state = move_to_point(state, problem, input, storedb, key);
end
% The solver is inside storedb, so it may refer to storedb only during this call, or neither would ever be freed.
model = state.model;
model.lend(@(u) shifted_hessian(problem, input.x, u, settings.shift, storedb, key), ...
    @(u) getPrecon(problem, input.x, u, storedb, key));
take_back = onCleanup(model.take_back);

products_before = model.products();
try
    [state, step, info, curvature] = solve(state, input.Delta, settings);
catch failure
    % Manopt's own solvers put up with a Hessian that is not quite symmetric.
    if ~strcmp(failure.identifier, 'trs:notSymmetric') || state.is_rough
        rethrow(failure);
    end
    state.is_rough = true;
    state.is_stated = false;
    [state, step, info, curvature] = solve(state, input.Delta, settings);
end
if any(step)
    state.scale = norm(info.gradient - model.g) / norm(step);
    output.eta = model.tangent(step);
    output.Heta = model.tangent(info.gradient - model.g);
else
    output.eta = problem.M.zerovec(input.x);
    output.Heta = output.eta;
end
storedb.internal.trs = state;

output.limitedbyTR = any(strcmp(info.kind, {'boundary', 'hard case'}));
output.numericaltrouble = strcmp(info.status, 'inaccurate');
output.stats = struct('numinner', info.iterations, 'hessvecevals', model.products() - products_before, ...
    'curvature', curvature);
output.printstr = sprintf('%9d   %9d   %s', info.iterations, output.stats.hessvecevals, reason(info, curvature));
end

function w = shifted_hessian(problem, x, u, shift, storedb, key)
w = getHessian(problem, x, u, storedb, key);
if shift ~= 0
    w = problem.M.lincomb(x, 1, w, shift, u);
end
end

function state = first_state(problem, input, settings)
% The scale is a typical curvature: this guess at first, and then that along the last step.
scale = max(problem.M.norm(input.x, input.fgradx) / input.Delta, settings.small_curvature);
state = struct('key', '', 'solver', [], 'n', 0, 'scale', scale, 'is_rough', ~canGetHessian(problem));
end

function state = move_to_point(state, problem, input, storedb, key)
state.key = key;
state.is_stated = false;
state.gradient_norm = problem.M.norm(input.x, input.fgradx);
state.model = tangent_model(problem, input, state.scale, storedb, key);
if numel(state.model.g) ~= state.n
    state.solver = [];
    state.n = numel(state.model.g);
end
end

function [state, step, info, curvature] = solve(state, radius, settings)
% After a rejected step the solver has the problem already, and only the radius is new.
is_new = ~state.is_stated;
state.is_stated = true;
[H, g, options] = deal([]);
if is_new
    [H, g, options] = deal(state.model.H, state.model.g, library_options(state, settings));
    if state.is_rough
        H = made_symmetric(H, state.n);
    end
end
curvature = '';
if is_new && settings.checks_curvature && state.gradient_norm <= settings.small_gradient
    [~, info, state.solver] = trs_check_curvature(H, g, settings.small_curvature, options, state.solver);
    curvature = info.status;
    if ~strcmp(curvature, 'negative_curvature')
        step = 0;
        return
    end
    [H, g, options] = deal([]);
end
[step, info, state.solver] = trs(H, g, radius, options, state.solver);
if isempty(step)
    error('trs:noStep', 'trs found no step, with the status ''%s'': %s', info.status, info.message);
end
end

function options = library_options(state, settings)
% The residual is about the next gradient, so there is no use in one far below the loop's own tolerance.
enough = settings.small_gradient / 2 / state.gradient_norm;
options.tolerance = min(settings.kappa, max(state.gradient_norm^settings.theta, enough));
options.certify_below = settings.small_gradient;
options.curvature_tolerance = settings.small_curvature / 2;
options.remember = state.model.is_steady;
if isfinite(settings.maxinner)
    options.max_iterations = floor(settings.maxinner);
end
for name = fieldnames(settings.overrides)'
    options.(name{1}) = settings.overrides.(name{1});
end
options.details = true;
options.M_inverse = state.model.M_inverse;
end

function text = reason(info, curvature)
if strcmp(curvature, 'ok')
    text = 'second-order point';
elseif strcmp(info.status, 'ok')
    text = info.kind;
else
    text = [info.status ': ' info.message];
end
end
