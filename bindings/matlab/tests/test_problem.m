function [H, g, radius] = test_problem(n)
%TEST_PROBLEM An indefinite tridiagonal problem, whose minimiser is on the boundary.

if nargin < 1
    n = 200;
end
H = spdiags(ones(n, 1) * [-1 1 -1], -1:1, n, n);
g = sin((1:n)'.^2);
radius = 3;
end
