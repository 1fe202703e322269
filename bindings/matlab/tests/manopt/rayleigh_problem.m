function problem = rayleigh_problem(A, B, pack, unpack)
%RAYLEIGH_PROBLEM Minimise x'*A*x over x'*B*x = 1, in the metric of B, as a Manopt problem. A may be complex.
%   Points are columns. A tangent vector is PACK of a column, which UNPACK undoes.
%
%   Like one of Manopt's, the Hessian is right only on the tangent space. Its result has a normal part of the size of
%   rounding, and it gives the normal direction a large negative curvature.

if nargin < 3
    [pack, unpack] = deal(@(v) v);
end
n = size(A, 1);
inner = @(u, v) real(u' * B * v);
project = @(x, v) v - x * inner(x, v);
unit = @(v) v / sqrt(inner(v, v));
if isreal(A)
    [dimension, to_column, from_column] = deal(n - 1, @(v) v, @(v) v);
else
    [dimension, to_column, from_column] = deal(2 * n - 1, @(v) [real(v); imag(v)], @(v) v(1:n) + 1i * v(n + 1:end));
end

M.dim = @() dimension;
M.inner = @(x, u, v) inner(unpack(u), unpack(v));
M.norm = @(x, u) sqrt(inner(unpack(u), unpack(u)));
M.tangent = @(x, u) pack(project(x, unpack(u)));
M.lincomb = @(x, varargin) combine(pack, unpack, varargin{:});
M.zerovec = @(x) pack(zeros(n, 1));
M.randvec = @(x) pack(unit(project(x, from_column(randn(dimension + 1, 1)))));
M.retr = @(x, u) unit(x + unpack(u));
M.vec = @(x, u) to_column(unpack(u));
M.mat = @(x, v) pack(from_column(v));
M.vecmatareisometries = @() true;

cost = @(x) real(x' * A * x);
hess = @(x, v) 2 * project(x, B \ (A * v) - cost(x) * v) - 1e3 * x * inner(x, v);
problem = struct('M', M, 'cost', cost, 'grad', @(x) pack(2 * project(x, B \ (A * x))), ...
    'hess', @(x, u) pack(hess(x, unpack(u))));
end

function w = combine(pack, unpack, a, u, b, v)
w = a * unpack(u);
if nargin > 4
    w = w + b * unpack(v);
end
w = pack(w);
end
