clear all; format long
a.baseMVA = 1; a.bus = [1:3; 4:6]; a.gen = a.bus(:, [1 1]).'; a.branch = zeros(0, 3);
a.gen(a.gen > 1) = -1; v = 1:4; v(2) = []; v(6) = 1; a.bus(:, 2) = [];
