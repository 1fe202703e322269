function archives = find_archives(libraries, folders, target, identifier)
%FIND_ARCHIVES The static libraries with these names, from the first of the folders that has them all for the target.

passed_over = '';
for folder = folders
    archives = cellfun(@(library) archive_in(folder{1}, library, target), libraries, 'UniformOutput', false);
    if any(cellfun(@isempty, archives))
        continue
    end
    [suits, description] = cellfun(@(archive) is_for_target(archive, target), archives, 'UniformOutput', false);
    wrong = find(~[suits{:}], 1);
    if isempty(wrong)
        return
    end
    passed_over = sprintf('%s %s holds code for %s.', passed_over, archives{wrong}, description{wrong});
end
names = cellfun(@(library) strjoin(file_names(library, target), ' or '), libraries, 'UniformOutput', false);
[command, prefix] = build_command(libraries, target);
error(identifier, ['This mex compiler needs %s, built for %s. None is in %s.%s\nIn the source tree of trs, run\n' ...
    '    %s\nand then build again, with %s as the one argument.'], ...
    strjoin(names, ', and '), target.triple, strjoin(folders, ', '), passed_over, command, prefix);
end

function names = file_names(library, target)
if ~strcmp(target.system, 'msvc')
    names = {['lib' library '.a']};
elseif strcmp(library, 'trs')
    % The second is cargo's name. Where both exist, it is an import library.
    names = {'trs_static.lib', 'trs.lib'};
else
    names = {[library '_static.lib']};
end
end

function archive = archive_in(folder, library, target)
% Beside cargo's folder is the one where make leaves the drop-in.
names = file_names(library, target);
files = [fullfile(folder, names), fullfile(fileparts(folder), 'make', 'gltr', names)];
files = [files(cellfun(@isfile, files)), {''}];
archive = files{1};
end

function [suits, description] = is_for_target(archive, target)
% What cannot be told, such as the processors of a universal library, is left to the linker.
formats = struct('linux', 'ELF', 'macos', 'Mach-O', 'mingw', 'COFF', 'msvc', 'COFF');
[object_format, cpu] = archive_machine(archive);
suits = isempty(cpu) || ~isfield(formats, target.system) || ...
    (strcmp(object_format, formats.(target.system)) && strcmp(cpu, target.cpu));
description = sprintf('%s (%s)', cpu, object_format);
end

function [command, prefix] = build_command(libraries, target)
prefix = 'the path of that tree';
if isscalar(libraries)
    command = ['cargo build --release --target ' target.triple];
elseif strcmp(target.system, 'msvc')
    prefix = 'PREFIX';
    command = ['cmake -S packaging/msvc -B build && cmake --build build --config Release && ' ...
        'cmake --install build --config Release --prefix PREFIX'];
else
    command = ['make TARGET=' target.triple];
end
end
