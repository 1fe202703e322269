function folders = library_folders(root, target)
%LIBRARY_FOLDERS Where an installed tree or a source tree may hold the static libraries, in the order of the search.

folders = fullfile(root, {'lib', 'lib64', fullfile('lib', [target.cpu '-linux-gnu']), ...
    fullfile('target', 'release'), fullfile('target', target.triple, 'release')});
end
