function [x, info] = stand_in_loop(problem, x, options)
%STAND_IN_LOOP A trust-region method that treats its subproblem solver as Manopt's trustregions does, and checks that
%   each step is tangent, comes with its true product, and is counted rightly.

M = problem.M;
if ~isfield(options, 'tolgradnorm')
    options.tolgradnorm = 1e-6;
end
header = options.subproblemsolver([], [], options);
assert(ischar(header.printheader));
info = header.initstats;
storedb = stand_in_store;
input = struct('Delta', 1, 'accept', true);
key = 'z0';
for k = 1:200
    input.x = x;
    input.fgradx = problem.grad(x);
    if M.norm(x, input.fgradx) < options.tolgradnorm || ...
            (isfield(options, 'stopfun') && options.stopfun(problem, x, info, k))
        return
    end
    output = options.subproblemsolver(problem, input, options, storedb, key);
    info(k + 1) = output.stats;
    assert(sum([info.hessvecevals]) == storedb.products && ischar(output.printstr));
    assert(distance(M, x, output.eta, M.tangent(x, output.eta)) <= 1e-10 * M.norm(x, output.eta), ...
        'a step is not tangent');
    if canGetHessian(problem) && ~isfield(problem, 'is_inexact')
        error_allowed = 1e-7 * (M.norm(x, output.Heta) + M.norm(x, input.fgradx) + M.norm(x, output.eta));
        assert(distance(M, x, output.Heta, problem.hess(x, output.eta)) <= error_allowed, 'Heta is wrong');
    end

    trial = M.retr(x, output.eta);
    rounding = 1e3 * eps * max(1, abs(problem.cost(x)));
    predicted = -M.inner(x, output.eta, M.lincomb(x, 1, input.fgradx, 0.5, output.Heta));
    assert(predicted >= 0, 'the model does not decrease');
    agreement = (problem.cost(x) - problem.cost(trial) + rounding) / (predicted + rounding);
    input.accept = agreement > 0.1;
    if input.accept
        x = trial;
        key = sprintf('z%d', k);
    end
    if agreement < 0.25
        input.Delta = input.Delta / 4;
    elseif agreement > 0.75 && output.limitedbyTR
        input.Delta = 2 * input.Delta;
    end
end
error('the loop did not stop');
end

function value = distance(M, x, u, v)
value = M.norm(x, M.lincomb(x, 1, u, -1, v));
end
