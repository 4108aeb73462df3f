# A job that fails once. Sidekiq's own poller brings it back from the retry set.
require "sidekiq"
require "sidekiq/job_retry"
require "sidekiq/scheduled"

Sidekiq.options[:poll_interval_average] = 0.1

# Sidekiq waits random seconds before its first poll and before a retry.
module Prompt
  private

  def initial_wait; end

  def delay_for(*) = 0
end
Sidekiq::Scheduled::Poller.prepend(Prompt)
Sidekiq::JobRetry.prepend(Prompt)

class FlakyJob
  include Sidekiq::Worker

  def perform(name)
    attempt = Sidekiq.redis { |redis| redis.incr("attempts") }
    raise "the first attempt fails" if attempt == 1

    Sidekiq.redis { |redis| redis.rpush("done", "#{name} on attempt #{attempt}") }
  end
end
