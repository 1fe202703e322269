function [x, obj, inform] = galahad_gltr(varargin)
%GALAHAD_GLTR  GALAHAD's GLTR function, served by trs.
%   [x, obj, inform] = galahad_gltr(H, c, f, radius, control, M)
%   minimises f + c'*x + x'*H*x/2 subject to sqrt(x'*M*x) <= radius, over the Krylov
%   space of c. H and M are real symmetric matrices, full or sparse; one triangle is
%   enough. M is positive definite. control and M are optional.
%
%   control = galahad_gltr('initial')
%   [x, obj, inform] = galahad_gltr('existing', H, c, f, radius, control, M)
%   galahad_gltr('final')
%   do the same, and keep the workspace and the controls from one solve to the next.
%
%   control is a struct with any of the fields that 'initial' returns, or f_min.
%   With control.certify = true, x is a global minimiser, in the hard case too.
%   With control.strict = true, and no certify, the solve stops at the iteration where
%   GLTR does, and counts as it does.
%
%   As in GALAHAD, a negative status is an error, -18 (iteration cap) and -30
%   (Steihaug-Toint point) included. Its identifier is galahad_gltr:status.
%
%   See also GALAHAD_GLTR_BUILD, TRS.

  persistent kept  % the controls between 'initial' and 'final'

  if nargin == 0 || ~(ischar(varargin{1}) || isstring(varargin{1}))
    release = onCleanup(@() gltr_gateway('free'));
    [x, obj, inform] = solve(gltr_gateway('defaults'), varargin{:});
    return
  end
  switch char(varargin{1})
    case 'initial'
      kept = gltr_gateway('defaults');
      if nargout > 0
        x = rmfield(kept, {'f_min', 'certify', 'strict'});
      end
    case 'existing'
      require(~isempty(kept), 'order', 'call galahad_gltr(''initial'') before ''existing''');
      [x, obj, inform, kept] = solve(kept, varargin{2:end});
    case 'final'
      kept = [];
      gltr_gateway('free');
    otherwise
      require(false, 'argument', 'the mode is ''%s'': it must be ''initial'', ''existing'' or ''final''', ...
              char(varargin{1}));
  end
end

function [x, obj, inform, control] = solve(control, varargin)
  require(numel(varargin) >= 4 && numel(varargin) <= 6, 'argument', ...
          'the arguments are H, c, f, radius and, optionally, control and M');
  varargin(end + 1:6) = {[]};
  [H, c, f, radius, given, M] = varargin{:};
  H = symmetric('H', H);
  n = size(H, 1);
  c = real_array('c', c);
  require(isvector(c) && numel(c) == n, 'size', 'c must be a vector with %d entries, as H has %d rows', n, n);
  control = override(control, given);
  require(control.unitm || ~isempty(M), 'control', 'control.unitm is false, but there is no M');

  this_solve = control;
  this_solve.f_0 = real_scalar('f', f);
  this_solve.unitm = isempty(M);
  solve_with_m = [];
  if ~isempty(M)
    solve_with_m = factorise(symmetric('M', M), n);
  end
  [x, inform, reason] = gltr_gateway(this_solve, full(c), real_scalar('radius', radius), @(v) full(H * v), ...
                                     solve_with_m);
  require(inform.status >= 0, 'status', 'status %d: %s', inform.status, reason);
  obj = inform.obj;
  inform = rmfield(inform, 'obj');
  % Whether there is an M is said afresh by each call.
  control.unitm = true;
end

function control = override(control, given)
  if isempty(given)
    return
  end
  require(isstruct(given) && isscalar(given), 'control', 'control must be a struct');
  known = fieldnames(control);
  ignored = {'f_indexing', 'ritz_printout_device', 'print_ritz_values', 'ritz_file_name'};
  for name = fieldnames(given)'
    value = given.(name{1});
    field = known(strcmpi(known, name{1}));
    if isempty(field)
      if ~any(strcmpi(ignored, name{1}))
        warning('galahad_gltr:control', 'galahad_gltr: control.%s is not one of GLTR''s controls', name{1});
      end
    elseif ischar(control.(field{1}))
      require((ischar(value) || isstring(value)) && numel(char(value)) <= 30, 'control', ...
              'control.%s must be text of at most 30 characters', name{1});
      control.(field{1}) = char(value);
    else
      value = real_scalar(['control.' name{1}], value);
      require(~isnan(value), 'control', 'control.%s is NaN', name{1});
      control.(field{1}) = value;
    end
  end
end

function solve_with_m = factorise(M, n)
  require(size(M, 1) == n, 'size', 'M has %d rows, but H has %d', size(M, 1), n);
  if issparse(M)
    [R, failed, P] = chol(M);
  else
    [R, failed] = chol(M);
    P = 1;
  end
  require(~failed, 'status', 'status -15: M is not positive definite');
  L = R';
  solve_with_m = @(v) full(P * (R \ (L \ (P' * v))));
end

function A = symmetric(name, A)
  A = real_array(name, A);
  require(ismatrix(A) && size(A, 1) == size(A, 2) && ~isempty(A), 'size', '%s must be square and not empty', name);
  require(all(isfinite(nonzeros(A))), 'argument', '%s holds NaN or Inf', name);
  if isequal(A, A')
    return
  end
  if istril(A)
    A = A';
  end
  require(istriu(A) || norm(A - A', 1) <= sqrt(eps) * norm(A, 1), 'argument', ...
          '%s is neither symmetric nor triangular: pass (%s + %s'')/2, or triu(%s)', name, name, name, name);
  A = triu(A) + triu(A, 1)';
end

function value = real_scalar(name, value)
  value = full(real_array(name, value));
  require(isscalar(value), 'size', '%s must be a scalar', name);
end

function value = real_array(name, value)
  require((isnumeric(value) || islogical(value)) && isreal(value), 'argument', '%s must be real and numeric', name);
  value = double(value);
end

function require(condition, kind, message, varargin)
  if ~condition
    error(['galahad_gltr:' kind], ['galahad_gltr: ' message], varargin{:});
  end
end
