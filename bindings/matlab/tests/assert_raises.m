function assert_raises(identifier, words, action)
%ASSERT_RAISES Check that ACTION raises an error with this identifier, whose message has these words.

try
    action();
catch raised
    assert(strcmp(raised.identifier, identifier) && ~isempty(strfind(raised.message, words)), ...
        'expected %s with "%s", but got %s: %s', identifier, words, raised.identifier, raised.message);
    return
end
error('expected %s with "%s", but nothing was raised', identifier, words);
end
