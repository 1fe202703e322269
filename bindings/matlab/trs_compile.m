function trs_compile(job, varargin)
%TRS_COMPILE What TRS_BUILD and GALAHAD_GLTR_BUILD share. Call one of those.
%   TRS_COMPILE(JOB, ...) takes their arguments after JOB, whose fields are:
%     identifier  of the errors
%     folder      that holds the sources and the copies
%     mex_file    the result, without its extension, in the output folder
%     sources     the C files
%     includes    further folders of headers
%     libraries   the names of the static libraries, in the order of the link
%     copies      the files that go to the output folder as they are
%
%   See also TRS_BUILD.

here = fileparts(mfilename('fullpath'));
is_octave = exist('OCTAVE_VERSION', 'builtin') > 0;
target = this_target(is_octave, job.identifier);
[include_dir, lib_dirs, output_dir] = read_folders(here, target, job.identifier, varargin);
archives = find_archives(job.libraries, lib_dirs, target, job.identifier);
includes = [job.includes, {include_dir, fullfile(include_dir, 'trs-gltr'), fullfile(here, 'private')}];
inputs = [strcat('-I', includes), fullfile(job.folder, job.sources), ...
    link_arguments(is_octave, target, archives, native_libraries(archives{end}, target, job.identifier))];

% A loaded mex file cannot be replaced safely.
[~, name] = fileparts(job.mex_file);
if mislocked(name)
    error(job.identifier, 'Clear every solver that %s has returned before building it again.', name);
end
clear(name);
compile(is_octave, inputs, fullfile(output_dir, [job.mex_file '.' mexext]), job.identifier);
for file = job.copies
    copy_text(fullfile(job.folder, file{1}), fullfile(output_dir, file{1}));
end

% This session may still take the name for the help file.
clear(name);
rehash;
end

function target = this_target(is_octave, identifier)
if is_octave
    target = rust_target(computer, '');
    return
end
compiler = mex.getCompilerConfigurations('C', 'Selected');
if isempty(compiler)
    error(identifier, 'MATLAB has no C compiler: install one, and run mex -setup C.');
end
target = rust_target(computer('arch'), compiler(1).Name);
end

function [include_dir, lib_dirs, output_dir] = read_folders(here, target, identifier, folders)
if numel(folders) > 3 || ~all(cellfun(@(folder) ischar(folder) || isstring(folder), folders))
    error(identifier, 'The arguments are (), (prefix) or (include_dir, lib_dir, output_dir), each of them text.');
end
folders = cellfun(@char, folders, 'UniformOutput', false);
if isempty(folders)
    folders = {tree_above(here, identifier)};
end
if isscalar(folders)
    include_dir = fullfile(folders{1}, 'include');
    lib_dirs = library_folders(folders{1}, target);
else
    include_dir = folders{1};
    lib_dirs = folders(2);
end
output_dir = pwd;
if numel(folders) == 3
    output_dir = folders{3};
end
if ~isfile(fullfile(include_dir, 'trs.h'))
    error(identifier, '%s does not exist: build or install the library first, or see help trs_build.', ...
        fullfile(include_dir, 'trs.h'));
end
end

function folder = tree_above(folder, identifier)
while ~isfile(fullfile(folder, 'include', 'trs.h'))
    if strcmp(fileparts(folder), folder)
        error(identifier, 'No folder above trs_build.m holds include/trs.h: give the prefix as an argument.');
    end
    folder = fileparts(folder);
end
end

function compile(is_octave, inputs, result, identifier)
% Not in its own folder, because mkoctfile cannot write to a path that has a space.
[folder, name] = fileparts(tempname);
built = fullfile(folder, [name '.' mexext]);
if is_octave
    [output, status] = mkoctfile('--mex', '-o', built, inputs{:});
    if status ~= 0
        error(identifier, 'mkoctfile failed. %s', output);
    end
else
    mex('-largeArrayDims', '-outdir', folder, '-output', name, inputs{:});
end
make_folder_for(result);
movefile(built, result, 'f');
end

function copy_text(source, target)
% Does nothing when the two are one file, however each is spelt.
if ~isfile(target) || ~strcmp(fileread(target), fileread(source))
    make_folder_for(target);
    copyfile(source, target, 'f');
end
end

function make_folder_for(file)
folder = fileparts(file);
if ~isempty(folder) && ~isfolder(folder)
    mkdir(folder);
end
end
