function galahad_gltr_build(output_dir, lib_dir)
%GALAHAD_GLTR_BUILD  Builds galahad_gltr for MATLAB or Octave, from an installed copy of trs.
%   galahad_gltr_build writes galahad_gltr.m and the folder private to the current folder.
%   They need no other file at run time.
%
%   galahad_gltr_build(output_dir) writes them there.
%   galahad_gltr_build(output_dir, lib_dir) also names the folder of libtrs_gltr.a and
%   libtrs.a, if that is not PREFIX/lib.
%
%   See also GALAHAD_GLTR.

  here = fileparts(mfilename('fullpath'));
  prefix = fullfile(here, '..', '..', '..', '..');
  if nargin < 1
    output_dir = pwd;
  end
  if nargin < 2
    lib_dir = fullfile(prefix, 'lib');
  end
  archives = {fullfile(lib_dir, 'libtrs_gltr.a'), fullfile(lib_dir, 'libtrs.a')};
  if ~all(cellfun(@isfile, archives))
    error('galahad_gltr:build', ['libtrs_gltr.a and libtrs.a are not in %s: run make install and use the copy ' ...
                                 'of this function in PREFIX/share/trs/matlab/gltr, or pass lib_dir'], lib_dir);
  end

  private_dir = fullfile(output_dir, 'private');
  if ~isfolder(private_dir)
    mkdir(private_dir);
  end
  inputs = [{['-I' fullfile(prefix, 'include', 'trs-gltr')], fullfile(here, 'private', 'gltr_gateway.c')}, archives];
  if isunix && ~ismac
    inputs = [inputs, {'-lutil', '-lrt', '-lpthread', '-lm', '-ldl'}];
  end
  if exist('OCTAVE_VERSION', 'builtin') && isunix && ~ismac
    % MATLAB's mex hides the library's symbols by itself.
    inputs = [inputs, {'-Wl,--exclude-libs,ALL', '-Wl,--gc-sections'}];
  end
  mex('-output', fullfile(private_dir, 'gltr_gateway'), inputs{:});
  if ~isfile(fullfile(private_dir, ['gltr_gateway.' mexext]))
    error('galahad_gltr:build', 'the compiler failed; its messages are above');
  end

  % Read first, because output_dir may be this very folder.
  source = fileread(fullfile(here, 'galahad_gltr.m'));
  file = fopen(fullfile(output_dir, 'galahad_gltr.m'), 'w');
  if file < 0
    error('galahad_gltr:build', 'cannot write galahad_gltr.m in %s', output_dir);
  end
  fwrite(file, source);
  fclose(file);
end
