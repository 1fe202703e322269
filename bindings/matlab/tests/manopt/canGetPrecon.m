function answer = canGetPrecon(problem)
%CANGETPRECON Stands in for Manopt's.

answer = isfield(problem, 'precon');
end
