function [baseMVA, bus, gen, branch] = version_1
baseMVA = 100;
bus = [1 3 0];
gen = [1 0 0 0 0 1 100 1 50 0];
branch = [1 1 0 0.1 0 0 0 0 0 0 1];
