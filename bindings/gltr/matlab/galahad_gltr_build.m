function galahad_gltr_build(include_dir, lib_dir, output_dir)
%GALAHAD_GLTR_BUILD  Builds galahad_gltr for MATLAB or Octave, from an installed copy of trs.
%   galahad_gltr_build writes galahad_gltr.m and the folder private to the current folder.
%   They need no other file at run time.
%
%   galahad_gltr_build(prefix) takes the library from the tree installed under prefix.
%   galahad_gltr_build(include_dir, lib_dir, output_dir) names the folders of trs.h, of
%   the static libraries and of the result.
%
%   See also GALAHAD_GLTR, TRS_BUILD.

  here = fileparts(mfilename('fullpath'));
  if nargin < 2
    prefix = fullfile(here, '..', '..', '..', '..');
    if nargin == 1
      prefix = include_dir;
    end
    include_dir = fullfile(prefix, 'include');
    lib_dir = fullfile(prefix, 'lib');
  end
  if nargin < 3
    output_dir = pwd;
  end
  archives = {fullfile(lib_dir, 'libtrs_gltr.a'), fullfile(lib_dir, 'libtrs.a')};
  if ~all(cellfun(@isfile, archives))
    error('galahad_gltr:build', ['libtrs_gltr.a and libtrs.a are not in %s: run make install, and see ' ...
                                 'help galahad_gltr_build'], lib_dir);
  end

  private_dir = fullfile(output_dir, 'private');
  if ~isfolder(private_dir)
    mkdir(private_dir);
  end
  % The private headers are beside the gateway once installed, and in ../src before.
  includes = {['-I' fullfile(include_dir, 'trs-gltr')], ['-I' fullfile(here, '..', 'src')]};
  inputs = [includes, {fullfile(here, 'private', 'gltr_gateway.c')}, archives];
  if isunix && ~ismac
    inputs = [inputs, {'-lutil', '-lrt', '-lpthread', '-lm', '-ldl'}];
  end
  if exist('OCTAVE_VERSION', 'builtin') && isunix && ~ismac
    % MATLAB's mex hides the library's symbols by itself.
    inputs = [inputs, {'-Wl,--exclude-libs,ALL', '-Wl,--gc-sections'}];
  end
  % Octave's linker call cannot take a blank in the output's path.
  built = [tempname '.' mexext];
  mex('-output', built, inputs{:});
  movefile(built, fullfile(private_dir, ['gltr_gateway.' mexext]), 'f');

  % Read first, because output_dir may be this very folder.
  source = fileread(fullfile(here, 'galahad_gltr.m'));
  file = fopen(fullfile(output_dir, 'galahad_gltr.m'), 'w');
  if file < 0
    error('galahad_gltr:build', 'cannot write galahad_gltr.m in %s', output_dir);
  end
  fwrite(file, source);
  fclose(file);
end
