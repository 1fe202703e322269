function chart = basis_chart(M, x)
%BASIS_CHART Columns for the tangent vectors of any Manopt manifold at X, with the fields of AMBIENT_CHART.
%   It is an isometry between columns of M.dim() entries and the tangent space, which is defined only as far as it has
%   been used: it pairs k orthonormal columns with k orthonormal tangent vectors. A tangent vector outside their span
%   adds a pair. So does a column outside theirs, with a random tangent vector, which keeps a random probe random.
%   Each use takes about k inner products and k linear combinations.

basis = containers.Map({'columns', 'vectors'}, {zeros(M.dim(), 0), {}}, 'UniformValues', false);
chart.tangent = @(v) tangent_of(M, x, basis, v);
chart.column = @(u) column_of(M, x, basis, u);
end

function [u, normal_part] = tangent_of(M, x, basis, v)
[weights, direction] = extend_basis(basis('columns'), v);
if ~isempty(direction)
    [~, vector] = extend_tangent_basis(M, x, basis('vectors'), M.randvec(x));
    if isempty(vector)
        error('trs:manifold', 'M.randvec gives no direction beyond the first %d, but M.dim() is %d.', ...
            numel(weights) - 1, numel(v));
    end
    add_pair(basis, direction, vector);
end
vectors = basis('vectors');
u = M.zerovec(x);
for j = find(weights)'
    u = M.lincomb(x, 1, u, weights(j), vectors{j});
end
normal_part = 0;
end

function v = column_of(M, x, basis, u)
[weights, vector] = extend_tangent_basis(M, x, basis('vectors'), u);
columns = basis('columns');
if ~isempty(vector)
    % The axis that is furthest from the span. While columns are axes, most weights in tangent_of are exactly 0.
    [~, axis] = min(sum(columns.^2, 2));
    [~, direction] = extend_basis(columns, double((1:size(columns, 1))' == axis));
    columns = add_pair(basis, direction, vector);
end
v = columns * weights;
end

function columns = add_pair(basis, column, vector)
columns = [basis('columns'), column];
basis('columns') = columns;
basis('vectors') = [basis('vectors'), {vector}]; %#ok<NASGU>
end

function [weights, vector] = extend_tangent_basis(M, x, vectors, u)
% As extend_basis, with the manifold's operations. A product of Lanczos lies mostly along the two newest vectors. With
% those taken out first, one sweep over them all is usually enough.
k = numel(vectors);
weights = zeros(k, 1);
whole = M.norm(x, u);
rest = whole;
sweeps = {k:-1:max(1, k - 1), 1:k, 1:k};
for pass = 1:numel(sweeps)
    for j = sweeps{pass}
        weight = M.inner(x, vectors{j}, u);
        u = M.lincomb(x, 1, u, -weight, vectors{j});
        weights(j) = weights(j) + weight;
    end
    u = M.tangent(x, u);
    [before, rest] = deal(rest, M.norm(x, u));
    % A sweep that cancels little leaves a vector orthogonal to rounding (Daniel, Gragg, Kaufman and Stewart, 1976).
    if pass > 1 && rest > before / sqrt(2)
        break
    end
end
vector = [];
if k < M.dim() && ~is_rounding(rest, whole)
    vector = M.lincomb(x, 1 / rest, u);
    weights = [weights; rest];
end
end
