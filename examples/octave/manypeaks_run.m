function optima = manypeaks_run(url, definition, simulate)
%MANYPEAKS_RUN Create or join a session, work on it until it is finished, and return its optima.
%   DEFINITION is a struct with the keys of POST /v1/sessions, or that JSON as text. SIMULATE takes
%   a struct with a field for each variable, and returns the value.

    if isstruct(definition)
        definition = to_json(definition);
    end
    session = call([url '/v1/sessions'], definition);
    url = [url '/v1/sessions/' sprintf('%%%02X', unicode2native(session.name, 'UTF-8'))];
    [~, worker] = fileparts(tempname);
    asks = 0;
    while true
        asks = asks + 1;
        ask = struct('request_id', sprintf('%s-%d', worker, asks), 'worker', worker, ...
                     'wait_seconds', 20, 'session_uid', session.uid);
        reply = call([url '/ask'], to_json(ask));
        if reply.finished
            break
        elseif ~isempty(reply.trials)
            result = run_trial(reply.trials(1), simulate);
            call([url '/tell'], ['{"results": [' to_json(result) ']}']);
        end
    end
    reply = call([url '/optima'], '');
    optima = reply.optima;
end

function result = run_trial(trial, simulate)
    result = struct('id', trial.id, 'attempt', trial.attempt, 'ticket', trial.ticket);
    try
        value = simulate(trial.params);
        if ~(isnumeric(value) && isscalar(value) && isreal(value) && isfinite(value))
            error('the simulator did not return one finite real number');
        end
        result.value = value;
    catch problem
        result.failure = problem.message;
    end
end

function text = to_json(value)
% As jsonencode, but that keeps only 15 digits, and in Octave writes 1e-20 as 0.
    if isstruct(value) && isscalar(value)
        pair = @(name) [jsonencode(name) ':' to_json(value.(name))];
        text = ['{' strjoin(cellfun(pair, fieldnames(value).', 'UniformOutput', false), ',') '}'];
    elseif iscell(value)
        text = ['[' strjoin(cellfun(@to_json, value(:).', 'UniformOutput', false), ',') ']'];
    elseif isnumeric(value) && isscalar(value)
        text = sprintf('%.17g', value);
    elseif isnumeric(value) || isstruct(value)
        text = to_json(num2cell(value));
    else
        text = jsonencode(value);
    end
end

function reply = call(url, body)
% Octave's webwrite cannot send JSON, so curl makes the call. A call can be repeated, so curl waits
% out a restart of the server. Its settings go in a file, which spares quoting them for a shell.
    [settings_file, reply_file] = deal(tempname, tempname);
    cleanup = onCleanup(@() delete(settings_file, reply_file));
    fclose(fopen(reply_file, 'w'));
    settings = {'url', url, 'output', reply_file, 'header', 'Content-Type: application/json', ...
                'retry', '8', 'noproxy', '127.0.0.1,localhost'};
    if ~isempty(body)
        settings = [settings, {'data', strrep(body, newline, ' ')}];
    end
    quoted = strrep(strrep(settings, '\', '\\'), '"', '\"');
    file = fopen(settings_file, 'w');
    fwrite(file, unicode2native(sprintf('%s = "%s"\n', quoted{:}), 'UTF-8'));
    fclose(file);
    command = ['curl --silent --show-error --retry-all-errors --config "' settings_file '"'];
    if ~isempty(getenv('MANYPEAKS_TOKEN'))
        % Through a pipe, where other users of the machine cannot see it.
        header = 'printf "Authorization: Bearer %s" "$MANYPEAKS_TOKEN"';
        if ispc
            header = 'echo Authorization: Bearer %MANYPEAKS_TOKEN%';
        end
        command = [header '| ' command ' --header @-'];
    end
    if system(command) ~= 0
        error('manypeaks:unavailable', 'no answer from %s; is manypeaks serve --http running?', url);
    end
    reply = jsondecode(fileread(reply_file));
    if isfield(reply, 'error') && strcmp(reply.error.code, 'ABORTED')  % only one trial is gone
        warning('manypeaks:gone', '%s', reply.error.message);
    elseif isfield(reply, 'error')
        error('manypeaks:refused', '%s', reply.error.message);
    end
end
