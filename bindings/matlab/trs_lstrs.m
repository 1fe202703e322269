function [x, lambda, info, moreinfo] = trs_lstrs(H, g, Delta, varargin)
%TRS_LSTRS TRS with the calling form of LSTRS, ACM TOMS Algorithm 873.
%   [X, LAMBDA, INFO, MOREINFO] = TRS_LSTRS(H, G, DELTA) minimises
%   G'*X + X'*H*X/2 subject to NORM(X) <= DELTA. The multiplier has the sign
%   that LSTRS gives it: LAMBDA <= 0, and (H - LAMBDA*I)*X = -G. H is a matrix,
%   or the handle or the name of a function for which H(V, HPAR) is H*V.
%
%   TRS_LSTRS(H, G, DELTA, EPSILON, EIGENSOLVER, LOPTS, HPAR, EIGENSOLVERPAR)
%   takes the optional arguments of LSTRS, any of which may be []. It reads:
%     EPSILON.Delta, .HC  the relative residual is at most Delta and HC / 2
%                         (1e-4 each)
%     EIGENSOLVER         is never called; 'eig_gateway' asks for full accuracy
%     LOPTS.intsoltol     a further bound on that residual
%     LOPTS.maxiter       allows EIGENSOLVERPAR.maxit * EIGENSOLVERPAR.p
%                         products for each (13 * 7); no limit unless given
%     LOPTS.correction    'n' leaves the eigenvector out in the hard case
%     LOPTS.interior      'n' makes INFO -1 for an interior solution
%     LOPTS.message_level 0 is silent, 1 prints a summary, and 2 a log too (1)
%     LOPTS.name, .plot   name the problem in the summary; 'y' plots X
%
%   INFO is 0 on the boundary and 1 inside it. It is -2 if rounding kept the
%   accuracy out of reach or the eigenvector was left out, and -3 at the limit.
%   MOREINFO has the fields exitcond, mvp, iter, solves, kkt and alpha.
%
%   See also TRS.

if nargin < 3 || nargin > 8
    error('trs:usage', 'The call is trs_lstrs(H, g, Delta, epsilon, eigensolver, lopts, Hpar, eigensolverpar).');
end
given = sort_arguments(varargin);
settings = read_settings(given, H);
[H, multiply] = read_hessian(H, given.Hpar);
[x, result, is_uncorrected] = solve(H, g, Delta, settings);

% With a radius of 0 no multiplier is finite, and LSTRS says 0.
lambda = 0;
if Delta > 0 && result.multiplier > 0
    lambda = -result.multiplier;
end
[info, exitcond, outcome] = ending(result, is_uncorrected, settings);
g = full(g(:));
kkt = norm(reshape(multiply(x), [], 1) - lambda * x + g);
if any(g)
    kkt = kkt / norm(g);
end
moreinfo = struct('iter', result.iterations, 'solves', 0, 'kkt', kkt, 'alpha', lambda - g' * x, ...
    'mvp', result.products + 1, 'exitcond', exitcond);

if settings.message_level > 0
    fprintf('%s: %s\n', settings.name, outcome);
    fprintf('n = %d, Delta = %g, norm(x) = %g, lambda = %g, relative residual %.1e, %d products\n', ...
        numel(x), Delta, norm(x), lambda, kkt, moreinfo.mvp);
end
if settings.plots && info >= 0
    plot(x);
    title(settings.name, 'Interpreter', 'none');
end
end

function given = sort_arguments(optional)
% As in LSTRS, each argument takes the first free place that admits its class, so the eigensolver may be left out.
names = {'epsilon', 'eigensolver', 'lopts', 'Hpar', 'eigensolverpar'};
takes_struct = ~strcmp(names, 'eigensolver');
is_free = true(size(names));
given = cell2struct(cell(size(names)), names, 2);
for k = 1:numel(optional)
    value = optional{k};
    admits = isempty(value) | (isstruct(value) & takes_struct) | (is_function(value) & ~takes_struct);
    place = find(is_free & admits, 1);
    if isempty(place)
        error('trs:class', ['Argument %d, of class %s, has no place: epsilon, lopts, Hpar and eigensolverpar are ' ...
            'structs, and the one eigensolver is a name or a handle.'], 3 + k, class(value));
    end
    is_free(place) = false;
    given.(names{place}) = value;
end
end

function answer = is_function(value)
answer = ischar(value) || isstring(value) || isa(value, 'function_handle');
end

function settings = read_settings(given, H)
% The defaults are those of LSTRS.
accuracy = positive(given, 'epsilon', 'Delta', 1e-4);
% A certified objective is within twice the tolerance of the optimum, and epsilon.HC bounds that error.
tolerance = min([accuracy, positive(given, 'epsilon', 'HC', 1e-4) / 2, ...
    positive(given, 'lopts', 'intsoltol', accuracy)]);
if tolerance >= 1
    error('trs:argument', 'One of epsilon.Delta, epsilon.HC / 2 and lopts.intsoltol must be below 1.');
end
settings.options.tolerance = tolerance;
if strcmp(function_name(given.eigensolver), 'eig_gateway') && isnumeric(H)
    settings.options.tolerance = 0;
end

% An iteration of LSTRS is an eigenvalue problem, solved with maxit restarts of a basis of p vectors.
products = positive(given, 'lopts', 'maxiter', Inf) * positive(given, 'eigensolverpar', 'maxit', 13) * ...
    positive(given, 'eigensolverpar', 'p', 7);
if products < flintmax
    settings.options.max_products = ceil(products);
end

settings.message_level = field_or(given.lopts, 'message_level', 1);
if ~(isnumeric(settings.message_level) && isscalar(settings.message_level) && any(settings.message_level == 0:2))
    error('trs:argument', 'lopts.message_level must be 0, 1 or 2.');
end
settings.options.log = settings.message_level == 2;
settings.name = text_option(given.lopts, 'name', 'trs_lstrs');
settings.corrects = strncmpi(text_option(given.lopts, 'correction', 'y'), 'y', 1);
settings.wants_interior = strncmpi(text_option(given.lopts, 'interior', 'y'), 'y', 1);
settings.plots = strncmpi(text_option(given.lopts, 'plot', 'n'), 'y', 1);
end

function value = positive(given, record, name, default)
value = field_or(given.(record), name, default);
if ~(isa(value, 'double') && isscalar(value) && isreal(value) && value > 0)
    error('trs:argument', '%s.%s must be a positive number.', record, name);
end
end

function value = text_option(lopts, name, default)
value = field_or(lopts, name, default);
if ~ischar(value) && ~isstring(value)
    error('trs:class', 'lopts.%s is of class %s, but must be text.', name, class(value));
end
value = char(value);
end

function name = function_name(value)
if isa(value, 'function_handle')
    value = func2str(value);
end
name = char(value);
end

function [H, multiply] = read_hessian(H, Hpar)
if ~is_function(H)
    multiply = @(v) H * v;
    return
end
routine = H;
if ~isa(H, 'function_handle')
    routine = str2func(char(H));
end
if isempty(Hpar) && takes_one_argument(routine)
    multiply = routine;
else
    multiply = @(v) routine(v, Hpar);
end
H = multiply;
end

function answer = takes_one_argument(routine)
try
    answer = nargin(routine) == 1;
catch
    % Compiled functions do not say, and for one that does not exist the call gives the better error.
    answer = false;
end
end

function [x, result, is_uncorrected] = solve(H, g, Delta, settings)
if isempty(Delta)
    error('trs:size', 'Delta is empty, but must be a scalar.');
end
try
    [x, result, solver] = trs(H, g, Delta, settings.options);
catch failure
    % The message of trs names options that this function does not have.
    if strcmp(failure.identifier, 'trs:notSymmetric') && isnumeric(H)
        error('trs:notSymmetric', 'H is not symmetric: pass (H + H'') / 2.');
    end
    rethrow(failure);
end
if isempty(x) && ~isempty(g)
    error('trs:noStep', 'There is no solution to return, with the status ''%s'': %s', result.status, result.message);
end

is_uncorrected = false;
if ~settings.corrects && strcmp(result.kind, 'hard case')
    [~, analysis] = trs([], [], [], struct('analyze', true, 'log', false), solver);
    result.products = result.products + analysis.products;
    is_uncorrected = ~isempty(analysis.null_directions);
    if is_uncorrected
        x = analysis.least_norm;
    end
end
end

function [info, exitcond, outcome] = ending(result, is_uncorrected, settings)
% LSTRS proves nothing of its points, so the status 'uncertified' counts as a solution.
if strcmp(result.status, 'limit')
    [info, exitcond, outcome] = deal(-3, 'IT', 'the best point within the limit of lopts.maxiter');
elseif strcmp(result.status, 'inaccurate')
    [info, exitcond, outcome] = deal(-2, 'AI', ['the best point found; ' result.message]);
elseif is_uncorrected
    [info, exitcond, outcome] = deal(-2, 'AI', 'the hard case, with its eigenvector left out');
elseif ~strcmp(result.kind, 'interior')
    [info, exitcond, outcome] = deal(0, 'BS', 'a solution on the boundary');
elseif settings.wants_interior
    [info, exitcond, outcome] = deal(1, 'IS', 'an interior solution');
else
    [info, exitcond, outcome] = deal(-1, 'IS', 'an interior solution, which lopts.interior does not want');
end
end
