-- Makes wrk end its output with its figures as JSON.
function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"requests":%d,"failures":%d,"seconds":%f,"p50":%f,"p99":%f}\n',
    summary.requests, errors.connect + errors.read + errors.write + errors.status + errors.timeout,
    summary.duration / 1e6, latency:percentile(50) / 1e3, latency:percentile(99) / 1e3))
end

-- The argument is the size of a body to post, or 0.
function init(args)
  local size = tonumber(args[1])
  if size > 0 then
    wrk.method = "POST"
    wrk.body = string.rep("x", size)
  end
end
