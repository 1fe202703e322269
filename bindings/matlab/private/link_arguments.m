function words = link_arguments(is_octave, target, archives, libraries)
%LINK_ARGUMENTS The arguments of MEX or MKOCTFILE that depend on the platform.

if is_octave
    words = [archives, libraries];
    if strcmp(target.system, 'linux')
        % MATLAB's mex hides the library's symbols by itself.
        words = [words, {'-Wl,--exclude-libs,ALL', '-Wl,--gc-sections'}];
    end
    return
end

% Straight to the linker. Given -lNAME, mex looks for the file itself, and under MinGW only for NAME.lib.
words = {strjoin([{'LINKLIBS=$LINKLIBS'}, strcat('"', archives, '"'), libraries], ' ')};
if ~strcmp(target.system, 'msvc')
    words{end + 1} = 'CFLAGS=$CFLAGS -std=gnu99';
end
end
