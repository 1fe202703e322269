function answer = is_rounding(rest, whole)
%IS_ROUNDING Whether what orthogonalisation left of a vector is too short to have a direction. Both are lengths.

% The error of a sweep over some hundreds of vectors. NaN is not rounding, so that it reaches TRS and is reported.
answer = rest <= 256 * eps * whole;
end
