function [lambda, thresholds, critical_points] = trs_border_eigenvalues(B, u, v, t)
%TRS_BORDER_EIGENVALUES Eigenvalues of a symmetric matrix with a nonsymmetric border.
%   LAMBDA = TRS_BORDER_EIGENVALUES(B, U, V, T) holds the eigenvalues of
%   [B U; V' T] by ascending real part. B is symmetric, full or sparse.
%
%   [LAMBDA, THRESHOLDS, CRITICAL_POINTS] = TRS_BORDER_EIGENVALUES(...) also
%   says for which T they are all real: T <= THRESHOLDS(1) or
%   T >= THRESHOLDS(2). CRITICAL_POINTS holds the double eigenvalue at each
%   threshold, or NaN.
%
%   See also TRS.

if nargin ~= 4
    error('trs:usage', 'The call is trs_border_eigenvalues(B, u, v, t).');
end
[parts, thresholds, critical_points] = trs('border_eigenvalues', B, u, v, t);
lambda = parts(:, 1) + 1i * parts(:, 2);
end
