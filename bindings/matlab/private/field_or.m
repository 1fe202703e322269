function value = field_or(record, name, default)
%FIELD_OR A field of a struct, or the default if it is missing or empty.

value = default;
if isfield(record, name) && ~isempty(record.(name))
    value = record.(name);
end
end
