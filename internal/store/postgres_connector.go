package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// A postgresConnector prepares statements only on a session of its own. A pooler in
// transaction mode may run each transaction in another session, which lacks our
// statements and has other clients'. Nothing else that the store does outlasts a transaction.
type postgresConnector struct {
	direct, pooled driver.Connector
	timeout        time.Duration
}

func newPostgresConnector(config *pgx.ConnConfig) postgresConnector {
	pooled := config.Copy()
	// A mode that the URL names is kept, unless it is the default one.
	if pooled.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		pooled.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	return postgresConnector{stdlib.GetConnector(*config), stdlib.GetConnector(*pooled), config.ConnectTimeout}
}

func (c postgresConnector) Driver() driver.Driver { return c.direct.Driver() }

func (c postgresConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.connect(ctx)
	if plain, ok := conn.(*stdlib.Conn); ok && err == nil {
		return copyingConn{plain}, nil
	}
	return conn, err
}

// connect decides anew for each connection, since a pooler may take over an address while the program runs.
func (c postgresConnector) connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.direct.Connect(ctx)
	if err != nil {
		return nil, err
	}
	isDirect, err := c.isDirect(ctx, conn)
	if isDirect {
		return conn, nil
	}
	_ = conn.Close() // It holds nothing yet.
	if err != nil {
		return nil, fmt.Errorf("checking the connection to PostgreSQL: %w", err)
	}
	return c.pooled.Connect(ctx)
}

// isDirect compares the process id that came with the login to that of the session.
// A pooler makes one up, because requests to cancel a query have to come to it.
func (c postgresConnector) isDirect(ctx context.Context, conn driver.Conn) (bool, error) {
	wrapper, ok := conn.(*stdlib.Conn)
	if !ok {
		return false, errors.New("the driver is not pgx")
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	var process int64
	err := wrapper.Conn().QueryRow(ctx, `SELECT pg_backend_pid()`, pgx.QueryExecModeExec).Scan(&process)
	return err == nil && process == int64(wrapper.Conn().PgConn().PID()), err
}
