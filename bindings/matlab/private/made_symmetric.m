function symmetric = made_symmetric(multiply, n)
%MADE_SYMMETRIC A linear, symmetric map on columns of N entries, from one that is only roughly so.
%   Finite differences of a gradient are neither. So each vector is split into a part in the span U of the earlier
%   ones, whose product is known, and a new direction u. Only u is multiplied, and the part of its product in the span
%   is replaced by what symmetry demands. It keeps two columns for each product.

known = containers.Map({'directions', 'products'}, {zeros(n, 0), zeros(n, 0)}, 'UniformValues', false);
symmetric = @(v) apply(multiply, known, v);
end

function w = apply(multiply, known, v)
U = known('directions');
W = known('products');
[weights, u] = extend_basis(U, v);
if ~isempty(u)
    product = multiply(u);
    W = [W, product + U * (W' * u - U' * product)];
    known('directions') = [U, u];
    known('products') = W; %#ok<NASGU>
end
w = W * weights;
end
