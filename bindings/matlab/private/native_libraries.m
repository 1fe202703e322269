function words = native_libraries(archive, target, identifier)
%NATIVE_LIBRARIES What a link with the static library of trs needs besides, as rustc lists it.
%   make leaves the list in a file beside the library. After a bare cargo build, rustc is asked.

if isfile([archive '.libs'])
    list = fileread([archive '.libs']);
else
    [list, answered] = ask_rustc(fileparts(archive), target);
    if ~answered
        warning(identifier, ['%s.libs does not exist, and rustc did not list the system libraries either. The link ' ...
            'goes ahead with the compiler''s own. If it fails, run make, which writes that file.'], archive);
    end
end
words = regexp(list, '\S+', 'match');
end

function [list, answered] = ask_rustc(folder, target)
% rustc lists them as it archives a crate. One that holds trs adds what its dependencies need, and an empty one serves
% where only the static library is at hand.
work = tempname;
mkdir(work);
remove_work = onCleanup(@() remove_folder(work));
% A MATLAB that was started from the desktop may not have rustup's folder on its path.
usual_path = getenv('PATH');
restore_path = onCleanup(@() setenv('PATH', usual_path));
setenv('PATH', strjoin({usual_path, fullfile(getenv('HOME'), '.cargo', 'bin')}, pathsep));

command = sprintf('rustc "%s" --crate-type staticlib -o "%s" --print native-static-libs', ...
    fullfile(work, 'list.rs'), fullfile(work, 'list.a'));
% On other systems the triple is a guess, and rustc's own is better.
if any(strcmp(target.system, {'macos', 'mingw', 'msvc'}))
    command = [command ' --target ' target.triple];
end
% For a named target, cargo keeps the procedural macros in the folder of the host.
with_trs = sprintf(' --extern "trs=%s" -L "dependency=%s" -L "dependency=%s"', fullfile(folder, 'libtrs.rlib'), ...
    fullfile(folder, 'deps'), fullfile(folder, '..', '..', 'release', 'deps'));
attempts = {'extern crate trs;', with_trs; '', ''};
list = '';
for k = 1:size(attempts, 1)
    source = fopen(fullfile(work, 'list.rs'), 'w');
    fprintf(source, '%s\n', attempts{k, 1});
    fclose(source);
    [status, output] = system([command attempts{k, 2} ' --color never 2>&1']);
    found = regexp(output, 'native-static-libs:([^\r\n]*)', 'tokens', 'once');
    answered = status == 0 && ~isempty(found);
    if answered
        list = found{1};
        return
    end
end
end

function remove_folder(folder)
for entry = dir(fullfile(folder, 'list.*'))'
    delete(fullfile(folder, entry.name));
end
rmdir(folder);
end
