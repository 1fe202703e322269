function trs_build(varargin)
%TRS_BUILD Compile the mex function TRS, in MATLAB or Octave.
%   TRS_BUILD builds it in the current folder, from the installed tree or the
%   source tree that holds this file, and copies the functions that use it
%   there. It needs a C compiler. The library is linked in, so the result
%   needs nothing else at run time.
%
%   TRS_BUILD(PREFIX) takes the library from the tree under PREFIX.
%
%   TRS_BUILD(INCLUDE_DIR, LIB_DIR, OUTPUT_DIR) names the folders of trs.h,
%   of the static library and of the result.
%
%   The static library must suit the compiler that MEX -SETUP has selected,
%   and the processor that MATLAB itself was built for. If none does, the error
%   names the command that builds it.
%
%   See also TRS.

here = fileparts(mfilename('fullpath'));
sources = dir(fullfile(here, 'private', '*.c'));
job.identifier = 'trs:build';
job.folder = here;
job.mex_file = 'trs';
job.sources = fullfile('private', {sources.name});
job.includes = {};
job.libraries = {'trs'};
job.copies = [{'trs.m', 'trs_border_eigenvalues.m', 'trs_check_curvature.m', 'trs_lstrs.m', 'trs_manopt.m', ...
    'trs_minimize_batch.m'}, ...
    fullfile('private', {'ambient_chart.m', 'basis_chart.m', 'extend_basis.m', 'field_or.m', 'is_rounding.m', ...
    'made_symmetric.m', 'tangent_model.m'})];
trs_compile(job, varargin{:});
end
