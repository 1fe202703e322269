function galahad_gltr_build(varargin)
%GALAHAD_GLTR_BUILD  Builds galahad_gltr for MATLAB or Octave, from the installed tree or the source tree of trs.
%   galahad_gltr_build writes galahad_gltr.m and the folder private to the current folder.
%   They need no other file at run time.
%
%   galahad_gltr_build(prefix) takes the libraries from the tree under prefix.
%   galahad_gltr_build(include_dir, lib_dir, output_dir) names the folders of trs.h, of
%   the static libraries and of the result.
%
%   The libraries are chosen as trs_build chooses its own.
%
%   See also GALAHAD_GLTR, TRS_BUILD.

  here = fileparts(mfilename('fullpath'));
  % The folder of trs_build is the one above once installed, and bindings/matlab before.
  above = fileparts(here);
  is_installed = isfile(fullfile(above, 'trs_compile.m'));
  if is_installed
    trs_folder = above;
    job.includes = {};
  else
    trs_folder = fullfile(fileparts(above), 'matlab');
    job.includes = fullfile(above, {'include', 'src'});
  end
  usual_path = path;
  if ~any(strcmp(strsplit(usual_path, pathsep), trs_folder))
    addpath(trs_folder);
    restore_path = onCleanup(@() path(usual_path));
  end

  job.identifier = 'galahad_gltr:build';
  job.folder = here;
  job.mex_file = fullfile('private', 'gltr_gateway');
  job.sources = {fullfile('private', 'gltr_gateway.c')};
  job.libraries = {'trs_gltr', 'trs'};
  job.copies = {'galahad_gltr.m'};
  trs_compile(job, varargin{:});
end
