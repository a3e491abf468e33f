% Finds the four minima of Himmelblau's function, in Octave or MATLAB. It needs curl.
%
%     manypeaks serve --http 127.0.0.1:7326
%     octave himmelblau.m

addpath(fileparts(mfilename('fullpath')));
url = getenv('MANYPEAKS_URL');
if isempty(url)
    url = 'http://127.0.0.1:7326';
end

% Put your simulator here. If it raises an error, the trial fails and the search goes on.
simulate = @(p) (p.x^2 + p.y - 11)^2 + (p.x + p.y^2 - 7)^2;

definition = struct('name', 'octave', 'budget', 200, 'seed', 1);
definition.variables = struct('x', [-5, 5], 'y', [-5, 5]);
optima = manypeaks_run(url, definition, simulate);

for k = 1:numel(optima)
    fprintf('x = %9.5f  y = %9.5f  value = %.3g\n', ...
            optima(k).params.x, optima(k).params.y, optima(k).value);
end
