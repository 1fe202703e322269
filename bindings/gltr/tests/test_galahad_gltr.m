function test_galahad_gltr()
% Tests galahad_gltr, which must be on the path.
  n = 50;
  H = spdiags(ones(n, 1) * [1 -1 1], -1:1, n, n);
  M = spdiags(ones(n, 1) * [1 4 1], -1:1, n, n);
  c = cos(1:n)';

  [x, obj, inform] = galahad_gltr(H, c, 2, 3);
  check_minimizer(H, eye(n), c, 2, 3, x, obj, inform);
  assert(inform.negative_curvature && ~isfield(inform, 'obj') && numel(fieldnames(inform)) == 13);
  for form = {@sparse, @full, @triu, @tril}
    [x, obj, inform] = galahad_gltr(form{1}(H), c', 2, 3, struct(), form{1}(M));
    check_minimizer(H, M, c, 2, 3, x, obj, inform);
  end

  fails('order', @() galahad_gltr('existing', H, c, 0, 1));
  control = galahad_gltr('initial');
  assert(control.itmax == -1 && control.stop_relative == 2^-26 && numel(fieldnames(control)) == 18);
  control.itmax = 3;
  [~, ~, inform] = galahad_gltr('existing', H, c, 0, 30, control, M);
  assert(inform.iter == 3);
  [~, ~, inform] = galahad_gltr('existing', H, c, 0, 30);
  assert(inform.iter == 3);
  fails('status', @() galahad_gltr('existing', M, c, 0, 1e3), '-18');
  [x, obj, inform] = galahad_gltr('existing', H, c, 0, 3, struct('itmax', Inf));
  check_minimizer(H, eye(n), c, 0, 3, x, obj, inform);
  galahad_gltr('final');
  fails('order', @() galahad_gltr('existing', H, c, 0, 1));

  hard = diag([-2 2 2]);
  assert(norm(galahad_gltr(hard, [0 2 0], 0, 2) - [0; -1; 0]) < 1e-12);
  [x, obj, inform] = galahad_gltr(hard, [0 2 0], 0, 2, struct('certify', true));
  check_minimizer(hard, eye(3), [0; 2; 0], 0, 2, x, obj, inform);

  % GLTR takes a gradient for zero if its square is below rminvr_zero, whatever H is.
  faint = 1e-9 * c;
  assert(abs(norm(galahad_gltr(H, faint, 0, 3)) - 3) < 1e-10);
  [x, ~, inform] = galahad_gltr(H, faint, 0, 3, struct('strict', true));
  assert(inform.status == 0 && inform.iter == 0 && ~any(x));
  [x, obj, inform] = galahad_gltr(H, c, 2, 3, struct('strict', true));
  check_minimizer(H, eye(n), c, 2, 3, x, obj, inform);
  galahad_gltr('initial');
  galahad_gltr('existing', H, c, 0, 3, struct('strict', true));
  assert(~any(galahad_gltr('existing', H, faint, 0, 3)));
  assert(any(galahad_gltr('existing', H, faint, 0, 3, struct('strict', false))));
  galahad_gltr('final');

  assert(isempty(evalc('galahad_gltr(H, c, 0, 3);')));
  printed = evalc('galahad_gltr(H, c, 0, 3, struct(''print_level'', 1, ''prefix'', ''">"''));');
  assert(strncmp(printed, '>iteration', 10));

  fails('status', @() galahad_gltr(H, c, 0, 1, struct('steihaug_toint', true)), '-30');
  fails('status', @() galahad_gltr(H, c, 0, -1), 'radius');
  fails('status', @() galahad_gltr(H, c * NaN, 0, 1), 'NaN');
  fails('status', @() galahad_gltr(H, c, 0, 1, [], H), '-15');
  fails('size', @() galahad_gltr(H, c(2:end), 0, 1));
  fails('size', @() galahad_gltr(H, c, 0, 1, [], eye(2)));
  fails('argument', @() galahad_gltr(H * 1i, c, 0, 1));
  fails('argument', @() galahad_gltr([1 2; 3 4], [1 1], 0, 1), 'symmetric');
  fails('argument', @() galahad_gltr(H, c, 0));
  fails('argument', @() galahad_gltr('start'));
  fails('control', @() galahad_gltr(H, c, 0, 1, 5));
  fails('control', @() galahad_gltr(H, c, 0, 1, struct('unitm', false)));
end

function check_minimizer(H, M, c, f, radius, x, obj, inform)
  shifted = full(H + inform.multiplier * M);
  assert(inform.status == 0 && norm(shifted * x + c) < 1e-7 * norm(c) && min(eig(shifted)) > -1e-7);
  assert(abs(sqrt(x' * M * x) - radius) < 1e-10 && abs(obj - (f + c' * x + x' * H * x / 2)) < 1e-9);
end

function fails(kind, call, words)
  try
    call();
  catch failure
    assert(strcmp(failure.identifier, ['galahad_gltr:' kind]), '%s: %s', failure.identifier, failure.message);
    assert(nargin < 3 || ~isempty(strfind(failure.message, words)));
    return
  end
  error('%s did not fail', func2str(call));
end
