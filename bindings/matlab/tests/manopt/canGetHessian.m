function answer = canGetHessian(problem)
%CANGETHESSIAN This folder stands in for the few parts of Manopt that trs_manopt meets.

answer = isfield(problem, 'hess');
end
