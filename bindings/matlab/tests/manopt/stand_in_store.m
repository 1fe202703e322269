classdef stand_in_store < handle
    %STAND_IN_STORE Stands in for Manopt's StoreDB.

    properties
        internal = struct();
        products = 0;
    end
end
