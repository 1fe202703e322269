function model = tangent_model(problem, input, scale, storedb, key)
%TANGENT_MODEL Manopt's subproblem at a point, as one in a Euclidean space of columns. MODEL has the fields:
%     H, g, M_inverse  what TRS takes; M_inverse is [] without a preconditioner
%     tangent          TANGENT(V) is the tangent vector that the column V stands for
%     is_steady        whether a column stands for much the same vector at the next point
%     lend             LEND(HESSIAN, PRECON) gives H and M_inverse their maps of tangent vectors, until TAKE_BACK()
%     products         PRODUCTS() counts the calls of HESSIAN so far
%
%   Where the columns have room for normal directions, H is SCALE >= 0 times the identity on those, and couples none
%   of them to the tangent space. So no curvature there is negative, and a step only gains by losing its normal part.

chart = ambient_chart(problem.M, input.x);
model.is_steady = ~isempty(chart);
if isempty(chart)
    chart = basis_chart(problem.M, input.x);
end
shared = containers.Map({'maps', 'products'}, {[], 0}, 'UniformValues', false);
model.lend = @(hessian, precon) put(shared, 'maps', struct('hessian', hessian, 'precon', precon));
model.take_back = @() put(shared, 'maps', []);
model.products = @() shared('products');
model.tangent = chart.tangent;
model.g = chart.column(input.fgradx);

model.H = @(v) multiply(shared, chart, scale, v);
model.M_inverse = [];
if canGetPrecon(problem)
    precon_scale = 1;
    if any(model.g)
        precon_scale = problem.M.norm(input.x, getPrecon(problem, input.x, input.fgradx, storedb, key)) / norm(model.g);
    end
    model.M_inverse = @(v) precondition(shared, chart, precon_scale, v);
end
end

function put(shared, name, value)
shared(name) = value; %#ok<NASGU>
end

function w = multiply(shared, chart, scale, v)
maps = shared('maps');
put(shared, 'products', shared('products') + 1);
w = apply(maps.hessian, chart, scale, v);
end

function w = precondition(shared, chart, scale, v)
maps = shared('maps');
w = apply(maps.precon, chart, scale, v);
end

function w = apply(map, chart, normal_scale, v)
[u, normal_part] = chart.tangent(v);
w = chart.column(map(u)) + normal_scale * normal_part;
end
