// Credit limits that a bank sets and an auditor approves, each from its own Fabric Smart Client node.
// Start it in the folder that "fabricx export" wrote.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strconv"
	"syscall"
	"time"

	"github.com/hyperledger-labs/fabric-smart-client/pkg/node"
	"github.com/hyperledger-labs/fabric-smart-client/platform/fabric"
	fabricx "github.com/hyperledger-labs/fabric-smart-client/platform/fabricx/sdk/dig"
	views "github.com/hyperledger-labs/fabric-smart-client/platform/view/services/view"
)

const usage = `usage: credit-limits approve
       credit-limits set CUSTOMER AMOUNT [APPROVER@MSP...]`

const timeout = time.Minute

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) error {
	switch {
	case len(args) == 1 && args[0] == "approve":
		return withNode(ctx, func(manager *views.Manager) error { return approve(ctx, manager) })
	case len(args) >= 3 && args[0] == "set":
		amount, err := strconv.ParseUint(args[2], 10, 64)
		if err != nil {
			return fmt.Errorf("the amount %q is not a whole number", args[2])
		}
		view := &SetLimit{Customer: args[1], Amount: amount, Approvers: args[3:]}
		return withNode(ctx, func(manager *views.Manager) error { return set(ctx, manager, view) })
	default:
		return errors.New(usage)
	}
}

func approve(ctx context.Context, manager *views.Manager) error {
	if err := manager.RegisterResponder(&ApproveLimit{}, &SetLimit{}); err != nil {
		return err
	}
	fmt.Println("Waiting for limits to approve.")
	<-ctx.Done()
	return nil
}

func set(ctx context.Context, manager *views.Manager, view *SetLimit) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	txID, err := manager.InitiateView(ctx, view)
	if err != nil {
		return err
	}
	fmt.Println("Committed", txID)
	return nil
}

func withNode(ctx context.Context, work func(*views.Manager) error) error {
	fsc, err := node.NewFromConfPathE(".")
	if err != nil {
		return err
	}
	fsc.AddSDK(fabricx.NewSDK(fsc))
	if err := fsc.Start(); err != nil {
		return err
	}
	defer fsc.Stop()

	_, channel, err := fabric.GetDefaultChannel(fsc)
	if err != nil {
		return err
	}
	for deadline := time.Now().Add(timeout); !hasConfig(channel); time.Sleep(50 * time.Millisecond) {
		if ctx.Err() != nil || time.Now().After(deadline) {
			return errors.New("the query service did not give the channel's config")
		}
	}
	manager, err := views.GetManager(fsc)
	if err != nil {
		return err
	}
	return work(manager)
}

// The node fetches the channel's config in the background. Until it is there, asking for the members panics.
func hasConfig(channel *fabric.Channel) (isThere bool) {
	defer func() { _ = recover() }()
	return len(channel.MSPManager().GetMSPIDs()) > 0
}
