package didresolver

import (
	"context"
	"runtime"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/didresolver/didresolver/internal/metrics"
)

// scrapeTimeout lets /metrics answer while the store does not.
const scrapeTimeout = 2 * time.Second

// Collector returns the metrics of the caches, the store, the nodes and the ledgers
// that are followed. The server package registers it.
func (r *Resolver) Collector() prometheus.Collector {
	describe := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc(metrics.Namespace+"_"+name, help, labels, nil)
	}
	gauge := func(name, help string, value func(*Sync) int64) syncMetric {
		return syncMetric{describe("observer_"+name, help, "network"), prometheus.GaugeValue, value}
	}
	counter := func(name, help string, value func(*Sync) int64) syncMetric {
		return syncMetric{describe("observer_"+name, help, "network"), prometheus.CounterValue, value}
	}
	return &collector{
		resolver: r,
		build: describe("build_info", "Always 1, with the versions of the program and of Go.",
			"version", "goversion"),
		storeUp: describe("store_up", "Whether the store can be read."),
		nodeUp: describe("observer_node_up", "Whether the Bitcoin or IPFS node answers and is of use.", "network",
			"node"),
		queued: describe("writer_queued_operations", "Operations that are accepted and not yet anchored.",
			"network"),
		queueAge:      describe("writer_queue_age_seconds", "How long the oldest of those has waited.", "network"),
		failedAnchors: describe("writer_failed_anchors_total", "Attempts to anchor a batch that failed.", "network"),
		balance:       describe("writer_balance_satoshis", "What the writer's Bitcoin key can spend.", "network"),
		sync: []syncMetric{
			gauge("synced", "Whether an unknown DID can be answered with 404.",
				func(s *Sync) int64 { return oneIf(s.Synced) }),
			gauge("height", "The last block scanned, or -1.", func(s *Sync) int64 { return s.Height }),
			gauge("node_height", "The Bitcoin node's last block, or -1.", func(s *Sync) int64 { return s.NodeHeight }),
			gauge("lag_blocks", "Blocks that the node has and that are not scanned.",
				func(s *Sync) int64 { return s.Lag }),
			gauge("missing_files", "Files that anchors name and IPFS did not find.",
				func(s *Sync) int64 { return s.MissingFiles }),
			gauge("missing_file_age_seconds", "How long the oldest of those has been missing.",
				func(s *Sync) int64 { return s.MissingForSeconds }),
			counter("reorgs_total", "Times that blocks were taken back.", func(s *Sync) int64 { return s.Reorgs }),
			counter("operations_total", "Operations read from the batches on the ledger.",
				func(s *Sync) int64 { return s.Operations }),
		},
	}
}

type collector struct {
	resolver                                 *Resolver
	build, storeUp, nodeUp                   *prometheus.Desc
	queued, queueAge, failedAnchors, balance *prometheus.Desc
	sync                                     []syncMetric
}

type syncMetric struct {
	description *prometheus.Desc
	kind        prometheus.ValueType
	value       func(*Sync) int64
}

func (c *collector) Describe(to chan<- *prometheus.Desc) {
	c.resolver.metrics.Describe(to)
	for _, description := range []*prometheus.Desc{
		c.build, c.storeUp, c.nodeUp, c.queued, c.queueAge, c.failedAnchors, c.balance,
	} {
		to <- description
	}
	for _, metric := range c.sync {
		to <- metric.description
	}
}

func (c *collector) Collect(to chan<- prometheus.Metric) {
	c.resolver.metrics.Collect(to)
	send := func(description *prometheus.Desc, kind prometheus.ValueType, value int64, labels ...string) {
		to <- prometheus.MustNewConstMetric(description, kind, float64(value), labels...)
	}
	send(c.build, prometheus.GaugeValue, 1, Version(), runtime.Version())
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout) // A scrape brings no context.
	defer cancel()
	networks, err := c.resolver.Networks(ctx)
	send(c.storeUp, prometheus.GaugeValue, oneIf(err == nil && c.resolver.Ready(ctx) == nil))
	for _, network := range networks {
		if w := network.Writer; w != nil {
			send(c.queued, prometheus.GaugeValue, w.Queued, network.Name)
			send(c.queueAge, prometheus.GaugeValue, w.OldestSeconds, network.Name)
			send(c.failedAnchors, prometheus.CounterValue, w.FailedAnchors, network.Name)
			if w.Balance != nil {
				send(c.balance, prometheus.GaugeValue, *w.Balance, network.Name)
			}
		}
		if network.Sync == nil {
			continue
		}
		send(c.nodeUp, prometheus.GaugeValue, oneIf(network.Sync.BitcoinUp), network.Name, "bitcoin")
		send(c.nodeUp, prometheus.GaugeValue, oneIf(network.Sync.IPFSUp), network.Name, "ipfs")
		for _, metric := range c.sync {
			send(metric.description, metric.kind, metric.value(network.Sync), network.Name)
		}
	}
}

func oneIf(condition bool) int64 {
	if condition {
		return 1
	}
	return 0
}
