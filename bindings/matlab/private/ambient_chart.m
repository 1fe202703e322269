function chart = ambient_chart(M, x)
%AMBIENT_CHART Columns for the tangent vectors of a Manopt manifold at X, by its own vec and mat.
%   [U, NORMAL_PART] = CHART.tangent(V) splits a column into a tangent vector and the rest, and CHART.column(U) is the
%   column of the tangent part of U. CHART is [] unless vec keeps lengths and M.tangent projects orthogonally.

chart = [];
if all(isfield(M, {'vec', 'mat', 'tangent'})) && is_isometric(M, x)
    chart.tangent = @(v) split(M, x, v);
    chart.column = @(u) full(M.vec(x, M.tangent(x, u)));
end
end

function [u, normal_part] = split(M, x, v)
u = M.tangent(x, M.mat(x, v));
if nargout > 1
    normal_part = v - M.vec(x, u);
end
end

function holds = is_isometric(M, x)
% Tried on one column with no structure, since manifolds declare vecmatareisometries wrongly in both directions.
try
    n = numel(M.vec(x, M.zerovec(x)));
    v = sin(sqrt(2) * (1:n)'.^2);
    [u, normal_part] = split(M, x, v);
catch
    % Manopt's own solvers do not call vec and mat, so a manifold is usable even if those fail.
    holds = false;
    return
end
tangent_part = v - normal_part;
% Far above rounding, and far below any difference of metrics that would matter to a step. The comparisons are strict,
% so a column with no tangent part proves nothing.
slack = sqrt(eps) * norm(tangent_part);
keeps_length = isreal(tangent_part) && iscolumn(tangent_part) && abs(norm(tangent_part) - M.norm(x, u)) < slack;
holds = keeps_length && abs(tangent_part' * normal_part) < slack * norm(v) && ...
    (n == M.dim() || norm(normal_part) > slack);
end
