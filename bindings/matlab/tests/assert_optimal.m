function assert_optimal(x, info, H, g, radius, M)
%ASSERT_OPTIMAL Recompute the conditions for a global minimiser on the boundary.

if nargin < 6
    M = speye(numel(g));
end
assert(strcmp(info.status, 'ok') && info.certified && isempty(info.message), 'the status is %s', info.status);
assert(isequal(size(x), [numel(g), 1]));
shifted = H + info.multiplier * M;
assert(norm(shifted * x + g) <= 1e-7 * norm(g), 'x is not stationary');
assert(abs(sqrt(x' * M * x) - radius) <= 1e-10 * radius, 'x is not on the boundary');
assert(min(eig(full(shifted))) >= -1e-7, 'x is not a global minimiser');
assert(abs(g' * x + x' * H * x / 2 - info.objective) <= 1e-9 * abs(info.objective), 'the objective is wrong');
end
