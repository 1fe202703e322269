function [weights, direction] = extend_basis(Q, v)
%EXTEND_BASIS Write the column V as [Q, DIRECTION] * WEIGHTS, where Q and DIRECTION are orthonormal.
%   DIRECTION has no column if V is in the span of Q, to rounding.

weights = Q' * v;
rest = v - Q * weights;
correction = Q' * rest;
rest = rest - Q * correction;
weights = weights + correction;
direction = zeros(numel(v), 0);
if size(Q, 2) < numel(v) && ~is_rounding(norm(rest), norm(v))
    direction = rest / norm(rest);
    weights = [weights; norm(rest)];
end
end
