function [x, info] = trs_minimize_batch(H, g, radii, options)
%TRS_MINIMIZE_BATCH Solve many small, dense trust-region subproblems at once.
%   X = TRS_MINIMIZE_BATCH(H, G, RADII) holds in X(:,K) the global minimiser of
%   G(:,K)'*V + V'*H(:,:,K)*V/2 over NORM(V) <= RADII(K). H is N-by-N-by-COUNT,
%   G is N-by-COUNT, and RADII is a vector, or one radius for all. COUNT may
%   be 1. It is made for N up to 24, and takes any N.
%
%   [X, INFO] = TRS_MINIMIZE_BATCH(...) also gives these fields:
%     status      a 1-by-COUNT cell array, with 'ok' for each solved problem
%     message     the first problem with another status, and the cause
%     objective   1-by-COUNT
%     multiplier  1-by-COUNT
%
%   A bad problem raises no error and spoils no other. It gets a status such as
%   'unbounded', 'error_not_finite', 'error_not_symmetric' or, for its radius,
%   'error_argument', and NaN in X, objective and multiplier. Without INFO, any
%   status but 'ok' raises the warning trs:status.
%
%   TRS_MINIMIZE_BATCH(H, G, RADII, OPTIONS) takes the options triangle and
%   symmetrize of TRS, and no other.
%
%   Example:
%     H = cat(3, [-2 0; 0 1], [2 1; 1 3]);
%     [x, info] = trs_minimize_batch(H, [0 1; 3 1], 2)
%
%   See also TRS.

if nargin < 3
    error('trs:usage', 'The call is [x, info] = trs_minimize_batch(H, g, radii, options).');
elseif nargin < 4
    options = [];
end
[x, found] = trs('minimize_batch', H, g, radii, options);
if nargout > 1
    status = cell(size(found.objective));
    status(:) = {'ok'};
    status(found.failed) = found.failures;
    info = struct('status', {status}, 'message', found.message, 'objective', found.objective, ...
        'multiplier', found.multiplier);
elseif ~isempty(found.failed)
    warning('trs:status', 'the status is ''%s'' for %s', found.failures{1}, found.message);
end
end
