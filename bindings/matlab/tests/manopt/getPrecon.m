function w = getPrecon(problem, x, u, ~, ~)
%GETPRECON Stands in for Manopt's, for a problem that has a preconditioner.

w = problem.precon(x, u);
end
