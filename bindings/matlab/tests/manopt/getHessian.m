function w = getHessian(problem, x, u, storedb, ~)
%GETHESSIAN Stands in for Manopt's. It counts its calls, and insists on a tangent vector.

M = problem.M;
assert(M.norm(x, M.lincomb(x, 1, u, -1, M.tangent(x, u))) <= 1e-10 * M.norm(x, u), 'a product with a normal vector');
storedb.products = storedb.products + 1;
if canGetHessian(problem)
    w = problem.hess(x, u);
else
    w = problem.approxhess(x, u);
end
end
